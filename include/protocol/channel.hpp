#pragma once

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstdint>

#include "common/histogram.hpp"
#include "protocol/reason.hpp"
#include "protocol/ring.hpp"
#include "protocol/steering.hpp"

/// The memory that one client process shares with the daemon. Both can write it, so the daemon
/// checks whatever it reads here. It is sparse: only lanes and handles in use take memory.
namespace pagecast::protocol {

/// Names one open file of one client.
using Handle = uint16_t;

inline constexpr uint32_t kLanes = 64;
inline constexpr uint32_t kTickets = 1024;
inline constexpr Handle kHandles = 32768;
inline constexpr Handle kNoHandle = kHandles;
inline constexpr uint32_t kMaxDemandPages = 256;

/// What a client tells the daemon about some pages of an open file, through the ring of a lane.
struct AccessEvent {
  enum class Kind : uint8_t {
    hit,               ///< these pages were read from the pool
    demand,            ///< load these pages, and answer the ticket
    will_need,         ///< prefetch these pages
    done_with,         ///< evict these pages first
    retry,             ///< try again to lease this file
    client_side_read,  ///< load these pages, which the client is reading through the kernel
  };
  enum Flag : uint8_t {
    discard = 1,
    not_next_phase = 2,
    urgent = 4,     ///< a hit that prefetch or a hint depends on, and that is never sampled away
    after_gap = 8,  ///< events of hits were dropped just before this one
  };

  Kind kind = Kind::hit;
  uint8_t flags = 0;
  Handle handle = 0;
  uint16_t ticket = 0;
  uint16_t serial = 0;  ///< of the ticket
  uint64_t first = 0;   ///< page index in the file
  uint64_t count = 0;
  uint64_t next_use = 0;  ///< in reads from now; 0 if unknown
};
static_assert(sizeof(AccessEvent) == 32);

/// One read of a client's hinted sequence, in pages of the file.
struct HintedRead {
  uint64_t first = 0;
  uint64_t count = 0;
  Handle handle = 0;
};

/// Where a thread waits for the answer to a demand. After answering, the daemon holds the frames until the
/// word changes, or for a quarter of a second at most.
struct alignas(64) Ticket {
  enum class State : uint32_t { free, waiting, sleeping, ready, failed };

  /// A serial in the upper half; then the misses if ready, or a Reason if failed; then the State.
  std::atomic<uint32_t> word;

  static uint32_t make(uint16_t serial, State state, uint32_t detail = 0) {
    return uint32_t{serial} << 16 | detail << 4 | static_cast<uint32_t>(state);
  }
  static uint16_t serial_of(uint32_t word) { return static_cast<uint16_t>(word >> 16); }
  static uint32_t detail_of(uint32_t word) { return (word >> 4) & 0xfff; }
  static State state_of(uint32_t word) { return static_cast<State>(word & 0xf); }

  /// Waits until `wake` is called or the time is up, unless the word differs from `expected`. It may return
  /// early.
  void sleep(uint32_t expected, Nanos timeout) {
    const timespec time = to_timespec(timeout);
    syscall(SYS_futex, &word, FUTEX_WAIT, expected, &time, nullptr, 0);
  }
  void wake() { syscall(SYS_futex, &word, FUTEX_WAKE, 1, nullptr, nullptr, 0); }
};

/// A count that only ever grows. Its accesses can be relaxed, since nothing is ordered by a count.
using Counter = std::atomic<uint64_t>;
using LatencyCounters = std::array<Counter, Histogram::kBuckets>;

/// The ring and the counters of one client thread. Only one thread at a time writes a lane, so threads share
/// no cache lines.
struct Lane {
  Ring<AccessEvent, 2048> events;
  LatencyCounters hit_latency;  ///< of a sample of the hits
  LatencyCounters wait_latency;
  std::array<Counter, kHandles> hits;
};

/// What a client's reads came to at each level.
struct alignas(64) LevelCounters {
  Counter passed_bytes;
  Counter steered_bytes;
  Counter managed_bytes;
  Counter advised_bytes;   ///< that the device read on advice at the steered level
  Counter stalls_avoided;  ///< reads outside forward runs that found their pages fetched ahead for them
};

using SteeringEvents = Ring<SteeringEvent, 1024>;

/// The layout of the whole memory. It starts as zero bytes.
struct Channel {
  // Written by the daemon.
  /// Set before the client's handles are given up.
  alignas(64) std::atomic<uint32_t> closed;
  /// While set, the daemon wants an access event for every read, and not just a sample.
  std::atomic<uint32_t> following_sequence;
  /// Accesses in a row that were not in the part of the hinted sequence that the daemon has taken.
  alignas(64) std::atomic<uint64_t> sequence_strays;

  // Written by the client.
  /// Has a bit for each lane that the daemon should poll.
  alignas(64) std::atomic<uint64_t> lanes_in_use;
  Ring<HintedRead, 16384> sequence;
  std::array<Lane, kLanes> lanes;
  /// The last row is for files that have no handle.
  std::array<std::array<Counter, kReasonSlots>, kHandles + 1> kernel_reads;

  std::array<Ticket, kTickets> tickets;

  // Since version 2. The client writes the first, by lane.
  std::array<LevelCounters, kLanes> levels;
  /// Clients of version 2 report steered reads here. They get no advice.
  std::array<Ring<std::array<uint64_t, 2>, 1024>, kLanes> unused_reads;
  /// Pages for the client to ask the kernel for.
  Ring<PageRun, 4096> advice;
  /// The most memory that the client's cgroup allows, or 0 until its first steered read.
  Counter memory;
  /// Set while hardly any prediction comes true. The daemon then sleeps through steered reads until many are
  /// waiting.
  std::atomic<bool> steering_idle;
  /// Set while the client's scattered reads stall and its cgroup is short of memory.
  std::atomic<bool> wants_scans;
  /// Pages of those scans for the client to drop from the kernel's cache.
  Ring<PageRun, 1024> drops;

  // Since version 3.
  std::array<SteeringEvents, kLanes> steering_events;
  ReadaheadSettings readahead;
};

}  // namespace pagecast::protocol
