// This uses the kernel's older asynchronous calls, since containers often forbid io_uring.

#include "monitor/device_trial.hpp"

#include <fcntl.h>
#include <linux/aio_abi.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <vector>

#include "base/process.hpp"
#include "base/random.hpp"
#include "base/units.hpp"

namespace pagecast {
namespace {

constexpr size_t kDeepest = 64;
constexpr uint64_t kLargeRead = 128 * kKiB;

/// The share of one read in the time that many take.
struct Pace {
  Nanos wall = 0;
  Nanos processor = 0;
};

class DirectReads {
 public:
  DirectReads(std::span<const UniqueFd> files, uint64_t bytes, size_t depth)
      : bytes_(bytes), depth_(depth), memory_(depth * bytes + page_) {
    choose_places(files);
    syscall(SYS_io_setup, kDeepest, &context_);
  }
  DirectReads(const DirectReads&) = delete;
  DirectReads& operator=(const DirectReads&) = delete;
  /// Waits for any reads that are still under way.
  ~DirectReads() { syscall(SYS_io_destroy, context_); }

  /// Keeps the device busy for a while, and times all but the start, in which a volume lets a burst through.
  std::optional<Pace> time(Nanos duration) {
    if (places_.empty() || !start(depth_) || !keep_up(duration / 3)) return {};
    const Nanos processor = read_clock(CLOCK_THREAD_CPUTIME_ID);
    const Nanos started = now();
    const auto reads = keep_up(duration);
    if (!reads) return {};
    return Pace{std::max<Nanos>((now() - started) / *reads, 1),
                (read_clock(CLOCK_THREAD_CPUTIME_ID) - processor) / *reads};
  }

 private:
  /// A hole would not reach the device.
  void choose_places(std::span<const UniqueFd> files) {
    constexpr size_t kTries = 8192;
    Random random(static_cast<uint64_t>(now()));
    const Nanos end = now() + 20 * kMillisecond;
    for (size_t i = 0; i < kTries && !files.empty() && (i < 4 * kDeepest || now() < end); ++i) {
      const int file = files[i % files.size()].get();
      const auto size = static_cast<uint64_t>(std::max<off_t>(lseek(file, 0, SEEK_END), 0));
      if (size < bytes_) continue;
      const auto offset = static_cast<off_t>(random.below((size - bytes_) / page_ + 1) * page_);
      if (lseek(file, offset, SEEK_DATA) == offset) places_.emplace_back(file, offset);
    }
  }

  /// The bytes are not wanted, so reads may share a buffer.
  bool start(size_t count) {
    const uint64_t buffer = (reinterpret_cast<uintptr_t>(memory_.data()) + page_ - 1) / page_ * page_;
    std::array<iocb, kDeepest> requests{};
    std::array<iocb*, kDeepest> pointers{};
    for (size_t i = 0; i < count; ++i, ++started_) {
      const auto [file, offset] = places_[started_ % places_.size()];
      requests[i].aio_lio_opcode = IOCB_CMD_PREAD;
      requests[i].aio_fildes = static_cast<uint32_t>(file);
      requests[i].aio_buf = buffer + started_ % depth_ * bytes_;
      requests[i].aio_nbytes = bytes_;
      requests[i].aio_offset = offset;
      pointers[i] = &requests[i];
    }
    return syscall(SYS_io_submit, context_, count, pointers.data()) == static_cast<long>(count);
  }

  /// Replaces each read that ends, and returns how many did.
  std::optional<Nanos> keep_up(Nanos duration) {
    const Nanos fewest = std::max<Nanos>(static_cast<Nanos>(depth_) / 4, 3);
    Nanos reads = 0;
    for (const Nanos end = now() + duration; reads < fewest || now() < end;) {
      std::array<io_event, kDeepest> results{};
      timespec patience = to_timespec(2 * kSecond);
      const long ended = syscall(SYS_io_getevents, context_, 1, depth_, results.data(), &patience);
      if (ended <= 0 || std::ranges::any_of(results, [](const io_event& result) { return result.res < 0; }) ||
          !start(static_cast<size_t>(ended)))
        return {};
      reads += ended;
    }
    return reads;
  }

  uint64_t bytes_;
  size_t depth_;
  uint64_t page_ = uint64_t{1} << machine_page_shift();
  std::vector<std::byte> memory_;
  std::vector<std::pair<int, off_t>> places_;
  aio_context_t context_ = 0;
  size_t started_ = 0;
};

}  // namespace

std::optional<DeviceCost> time_device(std::span<const UniqueFd> files) {
  constexpr Nanos kDuration = 90 * kMillisecond;
  const auto goes_direct = [](const UniqueFd& file) {
    return fcntl(file.get(), F_SETFL, fcntl(file.get(), F_GETFL) | O_DIRECT) == 0;
  };
  if (!std::ranges::all_of(files, goes_direct)) return {};
  const uint64_t page = uint64_t{1} << machine_page_shift();
  const auto alone = DirectReads(files, page, 1).time(kDuration / 3);
  const auto small = DirectReads(files, page, kDeepest).time(kDuration);
  if (!alone || !small) return {};
  const auto large = DirectReads(files, kLargeRead, kDeepest / 2).time(kDuration);
  return DeviceCost{alone->wall, small->processor, ratio(kSecond, small->wall),
                    large ? ratio(kLargeRead * kSecond, large->wall) : 0};
}

}  // namespace pagecast
