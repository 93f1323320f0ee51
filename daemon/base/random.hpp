#pragma once

#include <cstdint>

#include "common/hash.hpp"

namespace pagecast {

/// A small pseudo-random generator that gives the same numbers for a seed on every platform, which the
/// standard distributions do not. It is not fit for secrets.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(mix(seed + kStep)) {}

  uint64_t next() { return mix(state_ += kStep); }

  /// Returns a number from 0 to `limit` - 1, or 0 if `limit` is 0.
  uint64_t below(uint64_t limit) { return static_cast<uint64_t>((__uint128_t{next()} * limit) >> 64); }

  /// Returns a number that is at least 0 and less than 1.
  double fraction() { return static_cast<double>(next() >> 11) * 0x1p-53; }

  /// Returns true with the given probability.
  bool chance(double probability) { return fraction() < probability; }

 private:
  static constexpr uint64_t kStep = mix(0x70616765) | 1;

  uint64_t state_;
};

}  // namespace pagecast
