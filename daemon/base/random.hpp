#pragma once

#include <cstdint>

#include "common/hash.hpp"

namespace pagecast {

/// Gives the same numbers for a seed on every platform, which the standard distributions do not.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(mix(seed + kStep)) {}

  uint64_t next() { return mix(state_ += kStep); }

  /// From 0 to `limit` - 1.
  uint64_t below(uint64_t limit) { return static_cast<uint64_t>((__uint128_t{next()} * limit) >> 64); }

  /// From 0 up to, but never, 1.
  double fraction() { return static_cast<double>(next() >> 11) * 0x1p-53; }

  bool chance(double probability) { return fraction() < probability; }

 private:
  static constexpr uint64_t kStep = mix(0x70616765) | 1;

  uint64_t state_;
};

}  // namespace pagecast
