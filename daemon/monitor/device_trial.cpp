// This uses the kernel's older asynchronous calls, since containers often forbid io_uring.

#include "monitor/device_trial.hpp"

#include <fcntl.h>
#include <linux/aio_abi.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <vector>

#include "base/process.hpp"
#include "base/random.hpp"
#include "base/units.hpp"

namespace pagecast {
namespace {

/// Steering gives its advice in bursts of about so many requests.
constexpr size_t kBurst = 64;

class DirectReads {
 public:
  DirectReads(std::span<const UniqueFd> files, uint64_t bytes)
      : files_(files), bytes_(bytes), memory_(kBurst * bytes + page_) {
    for (const UniqueFd& file : files)
      pages_.push_back(static_cast<uint64_t>(lseek(file.get(), 0, SEEK_END)) / page_);
    syscall(SYS_io_setup, kBurst, &context_);
  }
  DirectReads(const DirectReads&) = delete;
  DirectReads& operator=(const DirectReads&) = delete;
  /// Waits for any reads that are still under way.
  ~DirectReads() { syscall(SYS_io_destroy, context_); }

  /// Starts `count` reads, `a_call` at a time, and waits for them all. Returns false if any fails.
  bool read(size_t count, size_t a_call) {
    const uint64_t buffer = (reinterpret_cast<uintptr_t>(memory_.data()) + page_ - 1) / page_ * page_;
    std::array<iocb, kBurst> requests{};
    std::array<iocb*, kBurst> pointers{};
    for (size_t i = 0; i < count; ++i) {
      const size_t file = next_file_++ % files_.size();
      const uint64_t places = pages_[file] - std::min(pages_[file], bytes_ / page_) + 1;
      requests[i].aio_lio_opcode = IOCB_CMD_PREAD;
      requests[i].aio_fildes = static_cast<uint32_t>(files_[file].get());
      requests[i].aio_buf = buffer + i * bytes_;
      requests[i].aio_nbytes = bytes_;
      requests[i].aio_offset = static_cast<int64_t>(random_.below(places) * page_);
      pointers[i] = &requests[i];
    }
    std::array<io_event, kBurst> results{};
    const auto all = static_cast<long>(count);
    timespec patience = to_timespec(2 * kSecond);
    for (size_t i = 0; i < count; i += a_call) {
      if (syscall(SYS_io_submit, context_, a_call, &pointers[i]) != static_cast<long>(a_call)) return false;
    }
    return syscall(SYS_io_getevents, context_, all, all, results.data(), &patience) == all &&
           std::ranges::none_of(results, [](const io_event& result) { return result.res < 0; });
  }

 private:
  std::span<const UniqueFd> files_;
  uint64_t bytes_;
  uint64_t page_ = uint64_t{1} << machine_page_shift();
  std::vector<std::byte> memory_;
  std::vector<uint64_t> pages_;  // of each file
  aio_context_t context_ = 0;
  size_t next_file_ = 0;
  Random random_{static_cast<uint64_t>(now())};
};

/// Repeats bursts of `count` reads for a while, and returns the share of one read in the median burst.
std::optional<DeviceCost::Share> time_bursts(DirectReads& reads, size_t count, size_t a_call,
                                             Nanos duration) {
  std::vector<DeviceCost::Share> times;
  for (const Nanos end = now() + duration; times.size() < 3 || now() < end;) {
    const Nanos processor = read_clock(CLOCK_THREAD_CPUTIME_ID);
    const Nanos start = now();
    if (!reads.read(count, a_call)) return {};
    times.push_back({(now() - start) / static_cast<Nanos>(count),
                     (read_clock(CLOCK_THREAD_CPUTIME_ID) - processor) / static_cast<Nanos>(count)});
  }
  std::ranges::sort(times, {}, &DeviceCost::Share::wall);
  return times[times.size() / 2];
}

}  // namespace

std::optional<DeviceCost> time_device(std::span<const UniqueFd> files, uint64_t bytes) {
  assert(bytes > 0 && bytes % (uint64_t{1} << machine_page_shift()) == 0);
  const auto goes_direct = [](const UniqueFd& file) {
    return fcntl(file.get(), F_SETFL, fcntl(file.get(), F_GETFL) | O_DIRECT) == 0;
  };
  if (files.empty() || !std::ranges::all_of(files, goes_direct)) return {};
  DirectReads reads(files, bytes);
  const auto alone = time_bursts(reads, 1, 1, 30 * kMillisecond);
  const auto in_burst = time_bursts(reads, kBurst, kBurst, 90 * kMillisecond);
  const auto one_by_one = time_bursts(reads, kBurst, 1, 90 * kMillisecond);
  if (!alone || !in_burst || !one_by_one) return {};
  return DeviceCost{alone->wall, *in_burst, *one_by_one};
}

}  // namespace pagecast
