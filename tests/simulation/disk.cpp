// Takes the place of io_uring. It reads from the models a page at a time, in any order, and sometimes fails.

#include <algorithm>
#include <array>
#include <cerrno>
#include <map>
#include <optional>

#include "cache/io/device.hpp"
#include "common/error.hpp"
#include "simulation/machine.hpp"

namespace pagecast::simulation {
namespace {

constexpr size_t kBlock = 4096;

std::span<std::byte> bytes_of(const iovec& buffer) {
  return {static_cast<std::byte*>(buffer.iov_base), buffer.iov_len};
}

bool overlap(std::span<std::byte> a, std::span<std::byte> b) {
  return a.data() < b.data() + b.size() && b.data() < a.data() + a.size();
}

class Disk final : public Device {
 public:
  void submit(const Read& read) override {
    FileModel* file = machine_.file_of(read.fd);
    if (file == nullptr) throw Error("a read has no open file");
    require(under_way_.size() < kQueueSize, "the queue has room");
    Job job{.read = read, .file = file, .size_at_start = file->latest->bytes.size()};
    for (const iovec& buffer : read.buffers) {
      require(!in_use(bytes_of(buffer)), "no two reads share a frame");
      for (size_t at = 0; at < buffer.iov_len; at += kBlock)
        job.blocks.push_back(bytes_of(buffer).subspan(at, kBlock));
    }
    if (read.slot != kUnregistered) {
      const auto slot = slots_[read.slot];
      require(
          read.buffers.size() == 1 && overlap(slot, job.blocks.front()) && overlap(slot, job.blocks.back()),
          "a fixed read lies in its registered buffer");
    }
    under_way_.push_back(std::move(job));
  }

  void flush() override {
    for (Job& job : under_way_) job.started = true;
  }

  void reap(std::vector<Completion>& completions) override {
    for (uint64_t work = machine_.random.below(24); work > 0 && !under_way_.empty(); --work) {
      const auto job = under_way_.begin() + static_cast<ptrdiff_t>(machine_.random.below(under_way_.size()));
      const std::optional<int> result = job->started ? advance(*job) : std::nullopt;
      if (!result) continue;
      machine_.events.reorderings += job == under_way_.begin() ? 0 : 1;
      completions.push_back({job->read.tag, *result});
      under_way_.erase(job);
    }
  }

  int descriptor() const override { return -1; }

  int register_buffer(uint32_t slot, std::span<std::byte> memory) override {
    require(!in_use(slots_[slot]), "memory is given up only when no read is under way in it");
    const bool refused = !memory.empty() && machine_.random.chance(0.2);
    slots_[slot] = refused ? std::span<std::byte>() : memory;
    return refused ? ENOMEM : 0;
  }

  std::string name() const override { return "simulated"; }

 private:
  struct Job {
    Read read;
    FileModel* file = nullptr;
    size_t size_at_start = 0;
    std::vector<std::span<std::byte>> blocks;
    size_t done = 0;  // bytes
    bool started = false;
  };

  bool in_use(std::span<std::byte> memory) const {
    return std::ranges::any_of(under_way_, [&](const Job& job) {
      return std::ranges::any_of(job.blocks, [&](auto block) { return overlap(block, memory); });
    });
  }

  /// Transfers one block, and gives the result if that ends the read.
  std::optional<int> advance(Job& job) {
    require(machine_.file_of(job.read.fd) == job.file, "a descriptor stays open while it is read");
    const std::span<std::byte> block = job.blocks[job.done / kBlock];
    // What a read does not count as transferred may hold anything.
    std::ranges::fill(block, std::byte{0xbd});
    if (machine_.faults && machine_.random.chance(0.01)) {
      constexpr std::array kErrors = {EIO, EAGAIN, EAGAIN, EINTR, EINVAL};
      ++machine_.events.disk_errors;
      return -kErrors[machine_.random.below(kErrors.size())];
    }
    const std::vector<std::byte>& bytes = job.file->latest->bytes;
    const size_t from = std::min<size_t>(job.read.offset + job.done, bytes.size());
    size_t count = std::min(kBlock, bytes.size() - from);
    if (count < kBlock && bytes.size() < job.size_at_start) ++machine_.events.truncations_in_fills;
    if (machine_.faults && machine_.random.chance(0.02)) {
      count = std::min<size_t>(count, 512 * machine_.random.below(8));
      ++machine_.events.short_reads;
    }
    std::copy_n(bytes.begin() + static_cast<ptrdiff_t>(from), count, block.begin());
    job.done += count;
    if (count == kBlock && job.done < job.blocks.size() * kBlock) return {};
    return static_cast<int>(job.done);
  }

  Machine& machine_ = Machine::current();
  std::vector<Job> under_way_;
  std::map<uint32_t, std::span<std::byte>> slots_;
};

}  // namespace
}  // namespace pagecast::simulation

// The linker takes this in place of the library's.
std::unique_ptr<pagecast::Device> pagecast::make_uring_device() {
  return std::make_unique<simulation::Disk>();
}
