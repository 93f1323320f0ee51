#pragma once

#include <linux/futex.h>

#include <atomic>
#include <cstdint>

#include "common/clock.hpp"

namespace pagecast::protocol {

enum class Rest : uint32_t {
  awake,   ///< polling the rings
  dozing,  ///< will look within kDoze
  asleep,  ///< must be woken, through the socket or the doorbell
};

inline constexpr Nanos kDoze = kMillisecond;
/// No stamp of expiry lies further ahead.
inline constexpr Nanos kLongestTrust = 2 * kSecond;

/// The daemon's signs of life: one page, which every client maps read-only.
struct Pulse {
  /// A robust futex word. The kernel marks it when the daemon dies, before the leases are released.
  alignas(64) std::atomic<uint32_t> owner;
  /// On the daemon's monotonic clock. Until then, no lease can have been broken behind its back.
  std::atomic<Nanos> expiry;
  /// A count of naps, shifted left by two, and a Rest.
  alignas(64) std::atomic<uint32_t> nap;
  /// A futex word. A client that has no socket wakes the daemon by waking whoever waits here.
  std::atomic<uint32_t> doorbell;

  // Relaxed: readers order this after their copy with a fence.
  bool alive() const { return (owner.load(std::memory_order_relaxed) & FUTEX_OWNER_DIED) == 0; }

  static Rest rest_of(uint32_t nap) { return static_cast<Rest>(nap & 3); }
};

}  // namespace pagecast::protocol
