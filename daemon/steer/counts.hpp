#pragma once

#include <array>
#include <cstdint>

#include "common/clock.hpp"
#include "common/quiet/obstacle.hpp"
#include "scout/counts.hpp"

namespace pagecast {

/// What steering has done for one part of a target. Pages are counted as the kernel reports them, so advice
/// that had no effect is not counted.
struct SteeringCounts {
  uint64_t accesses = 0;        ///< pages seen: those that missed, and those read while hits were traced
  uint64_t stalls = 0;          ///< reads and faults that had to fetch a page themselves
  uint64_t fetched = 0;         ///< pages that were read from a device on advice
  uint64_t used = 0;            ///< of those, the ones that were then read
  uint64_t evicted = 0;         ///< of those, the ones that the kernel evicted unread
  uint64_t dropped = 0;         ///< pages that left the kernel's cache on advice
  uint64_t stalls_avoided = 0;  ///< reads and faults that found their pages fetched for them
  Nanos wait_avoided = 0;       ///< an estimate: a stall's usual time, less what the reads still waited
  uint64_t readahead_off = 0;   ///< times that a file's readahead was turned off
  ScoutCounts scouted;
  uint64_t backoffs = 0;  ///< times that advice was paused, since it did not pay
  std::array<uint64_t, kObstacleTexts.size()> skipped_files{};  ///< by Obstacle

  void add(const SteeringCounts& more) {
    accesses += more.accesses;
    stalls += more.stalls;
    fetched += more.fetched;
    used += more.used;
    evicted += more.evicted;
    dropped += more.dropped;
    stalls_avoided += more.stalls_avoided;
    wait_avoided += more.wait_avoided;
    readahead_off += more.readahead_off;
    scouted.update({}, more.scouted);
    backoffs += more.backoffs;
    for (size_t i = 0; i < skipped_files.size(); ++i) skipped_files[i] += more.skipped_files[i];
  }

  friend bool operator==(const SteeringCounts&, const SteeringCounts&) = default;
};

}  // namespace pagecast
