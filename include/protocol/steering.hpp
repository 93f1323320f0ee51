#pragma once

#include <array>
#include <atomic>

#include "common/clock.hpp"
#include "common/hash.hpp"
#include "common/page.hpp"

/// How steered files are named. The daemon is never given them: to it they are numbers, whose order of reads
/// it learns. Two files with the same number cost only some wrong advice.
namespace pagecast::protocol {

inline constexpr uint32_t kSteeringPageShift = 12;

constexpr uint64_t hash_of_file(uint64_t device, uint64_t inode) { return mix(mix(device) + inode); }

/// Returns the number by which a steered file is known. It is the same in every process, so that one can gain
/// from what another has taught.
constexpr FileId steering_id(uint64_t device, uint64_t inode) {
  return static_cast<FileId>(hash_of_file(device, inode) >> kPageIndexBits);
}

/// By so many pages into a forward run, it is a scan.
inline constexpr uint64_t kSteeringScanPages = 64;
inline constexpr uint32_t kLargestSteeredRead = 256;

/// A read that the kernel has served at the steered level, or some advice that was given to it. Sizes are in
/// pages of kSteeringPageShift.
struct SteeringEvent {
  enum Flag : uint16_t {
    slow = 1,  ///< the read may have waited for the device
    no_prefetch = 2,
    gave_advice = 4,  ///< all that was in Channel::advice at `time`; `pages` and `fetched` are its totals
  };

  PageId first = 0;
  Nanos time = 0;        ///< when the read ended
  uint32_t took = 0;     ///< in nanoseconds
  uint32_t device = 0;   ///< the file's, as in `st_dev`
  uint32_t fetched = 0;  ///< by the thread, since its last event
  uint16_t pages = 0;
  uint16_t flags = 0;
};
static_assert(sizeof(SteeringEvent) == 32);

/// The files whose readahead should be off. Of two that meet in one slot, the later counts. Relaxed: nothing
/// is ordered by it.
class ReadaheadSettings {
 public:
  bool is_off(FileId file) const { return slots_[file % kSlots].load(std::memory_order_relaxed) == file + 1; }
  void set(FileId file, bool on) {
    if (!on || is_off(file)) slots_[file % kSlots].store(on ? 0 : file + 1, std::memory_order_relaxed);
  }

 private:
  static constexpr size_t kSlots = 4096;

  std::array<std::atomic<uint32_t>, kSlots> slots_;
};

}  // namespace pagecast::protocol
