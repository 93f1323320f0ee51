#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "protocol/channel.hpp"
#include "protocol/lease_truce.hpp"
#include "protocol/open_feed.hpp"

namespace pagecast::protocol {

/// After the path of a RunState, it names the socket from which a process gets the ReadFeed, if there is one,
/// and then the RunState of other users, if the command is root's. They come with a Reply as soon as it
/// connects.
inline constexpr const char* kHandoutSuffix = ".sock";

/// The memory that `pagecast run` shares with the shim in every process of its program. It starts as zero
/// bytes. Operations on it are sequentially consistent, but for additions to counts.
struct RunState {
  /// A daemon of the command's own starts only when somebody connects to its socket.
  enum class Daemon : uint32_t { ready, dormant, starting };

  /// A long forward scan that the device has supplied.
  struct Scan {
    Counter file;                ///< its hash_of_file
    std::atomic<int64_t> since;  ///< when it began, which tells it from later ones
    Counter from;
    Counter to;
    // Once it has turned out to be a loop: the stretch that the managed cache keeps.
    Counter kept_from;
    Counter kept_to;
    Counter passes;
    /// Bytes that the scout has fetched ahead of a scan, and that no reader has yet accounted for.
    Counter scouted;
  };
  static constexpr size_t kScans = 32;

  /// Each processor adds to its own.
  struct alignas(64) Counts {
    LevelCounters levels;
    std::array<Counter, kReasonSlots>
        refused_bytes;    ///< those of the passed bytes that the cache was asked for
    Counter other_bytes;  ///< read from pipes, sockets and devices
    // Pages that the cache served, as in client::ServedRead.
    Counter hits;
    Counter prefetched;
    Counter misses;
  };

  std::atomic<Daemon> daemon;
  std::atomic<bool> is_private;
  std::atomic<bool> wants_counts;
  std::atomic<bool> has_feed;
  /// Whether a flag of the command asks for the managed cache.
  std::atomic<bool> requests_cache;
  /// Whether the daemon may have rules of relaxed coherence.
  std::atomic<bool> writes_matter;
  /// Whether the daemon may hold pages or leases, or have rules that pin.
  std::atomic<bool> holds_files;
  /// Whether a process has installed a seccomp filter, beyond the number that the command itself has.
  std::atomic<bool> sandbox_seen;
  std::atomic<uint32_t> seccomp_filters;

  /// Limits the time that the processes together spend on asking the daemon about files that it does not
  /// hold. Each such question moves this time forward, and none is asked while it lies too far ahead.
  std::atomic<int64_t> asking_paid_at;

  /// Whether the cache was asked for in a process that can replace descriptors unseen, and so is not served.
  std::atomic<bool> found_barred_process;
  // The largest hot set and loop that the cache would have taken, had it been asked to.
  Counter unserved_hot_bytes;
  Counter unserved_loop_bytes;

  LeaseTruce scout;

  Counter processes;  ///< that loaded the shim
  Counter mapped_files;
  Counter stdio_files;
  std::array<Scan, kScans> scans;
  std::array<Counts, 64> counts;
  OpenFeed opens;
};

}  // namespace pagecast::protocol
