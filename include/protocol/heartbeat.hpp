#pragma once

#include <linux/futex.h>

#include <atomic>
#include <cstdint>

#include "common/clock.hpp"

namespace pagecast::protocol {

/// How the daemon is waiting for work, from the most attentive down.
enum class IdleState : uint32_t {
  polling,     ///< polling the rings
  timed_wait,  ///< will look within kTimedWait
  blocked,     ///< must be woken, through the socket or the doorbell
};

inline constexpr Nanos kTimedWait = kMillisecond;
/// The furthest ahead that HeartbeatPage::expiry is ever set.
inline constexpr Nanos kLongestTrust = 2 * kSecond;

/// The daemon's signs of life: one page, which every client maps read-only.
struct HeartbeatPage {
  /// A robust futex word. The kernel marks it when the daemon dies, before the leases are released.
  alignas(64) std::atomic<uint32_t> owner;
  /// On the daemon's monotonic clock. Until then, no lease can have been broken behind its back.
  std::atomic<Nanos> expiry;
  /// An IdleState in the low two bits, under a count of changes that tells each idle period from the last.
  alignas(64) std::atomic<uint32_t> idle;
  /// A futex word. A client that has no socket wakes the daemon by waking whoever waits here.
  std::atomic<uint32_t> doorbell;

  // Relaxed: readers order this after their copy with a fence.
  bool alive() const { return (owner.load(std::memory_order_relaxed) & FUTEX_OWNER_DIED) == 0; }

  static IdleState state_of(uint32_t idle) { return static_cast<IdleState>(idle & 3); }
};

}  // namespace pagecast::protocol
