#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "protocol/reason.hpp"

namespace pagecast::protocol {

/// Names the file of RunCounts.
inline constexpr const char* kRunCountsVariable = "PAGECAST_RUN_COUNTS";

/// What the shim tells `pagecast run`, from every process of the program. All accesses are relaxed:
/// nothing is ordered by a count.
struct RunCounts {
  using Count = std::atomic<uint64_t>;

  /// A thread takes the next for its own, so that a hit needs no locked instruction. The last is shared.
  struct alignas(64) Slot {
    std::array<Count, kReasonSlots> bytes;  ///< under `none`, those from the cache
    Count hits;
    Count misses;
  };

  Count processes;  ///< that loaded the shim
  Count slots_taken;
  Count mapped_files;
  Count stdio_files;
  std::array<Slot, 4096> slots;
};

}  // namespace pagecast::protocol
