#pragma once

#include <algorithm>
#include <array>

#include "common/clock.hpp"
#include "shim/system.hpp"

namespace pagecast::shim {

/// Follows a few forward runs of reads in one file at once.
class ForwardRuns {
 public:
  /// Returns how many bytes of its run came before this read: 0 if it starts one.
  uint64_t extend(uint64_t offset, uint64_t length) {
    // Readers of records skip or reread a little.
    constexpr uint64_t kSlack = 2048;
    for (Run& run : runs_) {
      if (run.length == 0 || offset - run.end + kSlack > 2 * kSlack) continue;
      const uint64_t before = run.length;
      run.length = before + (offset + length - std::min<uint64_t>(run.end, offset + length));
      run.end = offset + length;
      return before;
    }
    // Half of the places go round, and a long run is moved to the other half before it loses its own.
    Run& oldest = runs_[started_.add() % kHalf];
    if (oldest.length > 2 * length) runs_[kHalf + kept_.add() % kHalf] = oldest;
    oldest.end = offset + length;
    oldest.length = length;
    return 0;
  }

 private:
  struct Run {
    Racy<uint64_t> end;
    Racy<uint64_t> length;
  };

  static constexpr size_t kHalf = 3;

  std::array<Run, 2 * kHalf> runs_;
  Racy<uint8_t> started_;
  Racy<uint8_t> kept_;
};

/// Why a file is at the managed level. That decides what a miss does, and when the file falls again.
enum class Purpose : uint8_t {
  always,   ///< the user said so
  rereads,  ///< a copy beats a system call
  held,     ///< the daemon has its pages already
  pinned,
  loop,  ///< the cache keeps one stretch of a loop that the kernel cannot hold
};

/// What has been measured of the reads through one descriptor.
struct Evidence {
  static constexpr uint32_t kLongestWatch = 16384;

  ForwardRuns runs;

  struct Passed {
    Racy<uint32_t> quiet_reads;       ///< since the last stall
    Racy<uint32_t> watch_for;         ///< more of those, after which it is only sampled
    Racy<uint32_t> scattered_stalls;  ///< that were not part of a scan
    Racy<uint32_t> samples;
    Racy<uint32_t> rereads;  ///< among the latest samples
    Racy<Nanos> samples_since;
    Racy<uint64_t> position;  ///< one more than the descriptor's own offset, or 0 if unknown
    // The stretch that the device has supplied to the latest scan.
    Racy<uint64_t> scan_from;
    Racy<uint64_t> scan_to;
    Racy<Nanos> scan_since;
  } passed;

  struct Steered {
    Racy<bool> prefetches;
    Racy<uint64_t> loop_bytes;
    Racy<bool> wastes_readahead;
    Racy<uint32_t> reads;
    Racy<uint32_t> needed_device;  ///< among the latest of those
    Racy<uint64_t> device_bytes;   ///< the process's, before the latest
  } steered;

  struct Managed {
    Racy<Purpose> purpose;
    Racy<Nanos> verified_at;
    Racy<Nanos> retry_at;
    // Since the last judgement: what the cache was asked for, and how much of that it already had. A loop is
    // judged by bytes, and any other purpose by reads.
    Racy<uint32_t> tried_reads;
    Racy<uint32_t> gained_reads;
    Racy<uint64_t> tried_bytes;
    Racy<uint64_t> gained_bytes;
    // The range of a loop that the cache keeps.
    Racy<uint64_t> kept_from;
    Racy<uint64_t> kept_to;
  } managed;

  Racy<bool> asked_if_held;
  Racy<bool> hint_hash_collision;  ///< its hash is that of a hinted file, but it is another
  /// Each time that the managed level brings nothing, the file stays below it for twice as long.
  Racy<uint8_t> backoffs;
  Racy<Nanos> unmanaged_until;

  void back_off() {
    constexpr int kMostDoublings = 8;
    unmanaged_until = coarse_now() + (kSecond << backoffs);
    if (backoffs < kMostDoublings) backoffs.add();
  }
};

}  // namespace pagecast::shim
