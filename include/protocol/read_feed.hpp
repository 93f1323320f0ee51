#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string_view>

#include "common/clock.hpp"
#include "common/hash.hpp"
#include "protocol/run_state.hpp"

namespace pagecast::protocol {

/// Only so many bytes of a path count towards its hash.
inline constexpr size_t kHashedPathBytes = 1024;

/// Returns the number by which a file of a log is recognised, which is never 0. It goes by the path, since
/// the file may have been made anew since the log was recorded.
constexpr uint64_t hash_of_path(std::string_view path) {
  constexpr uint64_t kPrime = 0x100000001b3;
  uint64_t hash = 0;
  for (size_t i = 0; i < path.size() && i < kHashedPathBytes; ++i)
    hash = (hash ^ static_cast<uint8_t>(path[i])) * kPrime;
  return mix(hash) | 1;
}

/// Carries a program's reads from the shim, in any number of processes, to the one process that follows a log
/// for `run --hints-from`. It starts as zero bytes.
///
/// Nobody waits for anybody, so a read can be lost or garbled if the follower is a whole ring behind or looks
/// while it is being written. That costs no more than a read which the log did not have.
struct ReadFeed {
  struct Read {
    uint64_t file = 0;  ///< its hash_of_path
    uint64_t offset = 0;
    uint64_t length = 0;
    uint64_t device = 0;
    Nanos ended = 0;
    uint32_t took = 0;
    uint32_t thread = 0;
  };

  struct Entry {
    Counter file;
    Counter offset;
    Counter device;
    std::atomic<Nanos> ended;
    std::atomic<uint32_t> took;
    std::atomic<uint32_t> thread;
    Counter length;  ///< 0 once it has been taken
  };

  alignas(64) Counter published;
  /// A futex, which is 1 while the follower waits to be woken by the next read.
  std::atomic<uint32_t> follower_sleeps;

  LeaseTruce follower;
  /// Set while the log foresees nearly all reads, which leaves the daemon nothing to learn from them.
  std::atomic<bool> log_is_right;

  // The follower's counts, for the closing line.
  alignas(64) Counter read_bytes;
  Counter foreseen_bytes;
  Counter advised_bytes;
  Counter stalls_avoided;

  alignas(64) std::array<Entry, 8192> entries;

  /// Adds a read. Returns true if the caller must now wake the futex.
  bool publish(const Read& read) {
    // Sequentially consistent: either the follower sees this count before it sleeps, or this sees its flag.
    Entry& entry = entries[published++ % entries.size()];
    entry.file.store(read.file, std::memory_order_relaxed);
    entry.offset.store(read.offset, std::memory_order_relaxed);
    entry.device.store(read.device, std::memory_order_relaxed);
    entry.ended.store(read.ended, std::memory_order_relaxed);
    entry.took.store(read.took, std::memory_order_relaxed);
    entry.thread.store(read.thread, std::memory_order_relaxed);
    // Release: pairs with take.
    entry.length.store(read.length, std::memory_order_release);
    return follower_sleeps != 0 && follower_sleeps.exchange(0) != 0;
  }

  /// Returns the read that was published after `number` others. Its length is 0 if it is not there.
  Read take(uint64_t number) {
    Entry& entry = entries[number % entries.size()];
    const uint64_t length = entry.length.exchange(0, std::memory_order_acquire);
    return {entry.file, entry.offset, length, entry.device, entry.ended, entry.took, entry.thread};
  }
};

}  // namespace pagecast::protocol
