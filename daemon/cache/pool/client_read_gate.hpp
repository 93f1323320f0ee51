#pragma once

#include <algorithm>
#include <cstdint>

namespace pagecast {

/// Decides when clients should make client-side reads: after hundreds of misses with hardly a prefetch among
/// them. A few dozen prefetches end that, since only the daemon knows which pages are on their way.
class ClientReadGate {
 public:
  void on_miss() { credit_ = std::min(credit_ + 1, 2 * kMisses); }
  void on_prefetch() { credit_ -= std::min(credit_, kMissesAPrefetch); }
  bool open(uint32_t frames) const { return credit_ >= kMisses && frames >= kFewestFrames; }

 private:
  /// The policy hears of these misses dozens late, which would blur the order of a small pool.
  static constexpr uint32_t kFewestFrames = 8192;
  static constexpr uint32_t kMisses = 256;
  static constexpr uint32_t kMissesAPrefetch = 8;

  uint32_t credit_ = 0;
};

}  // namespace pagecast
