#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

#include "common/clock.hpp"

namespace pagecast {

/// Durations in buckets an eighth of an octave wide. Only buckets in use take memory.
class Histogram {
 public:
  static constexpr uint32_t kBuckets = 272;  // reaches past a minute

  static uint32_t bucket_of(Nanos time) {
    const auto value = static_cast<uint64_t>(std::max<Nanos>(time, 0));
    const int shift = std::max(static_cast<int>(std::bit_width(value)), 4) - 4;
    return std::min(static_cast<uint32_t>(8 * shift + (value >> shift)), kBuckets - 1);
  }

  void record(Nanos time) { add(bucket_of(time), 1); }
  void add(uint32_t bucket, uint64_t count);
  void merge(const Histogram& other);

  uint64_t count() const;
  /// The middle of the bucket that holds quantile `q`, which is within 7%; 0 if empty.
  Nanos quantile(double q) const;

 private:
  std::vector<std::pair<uint32_t, uint64_t>> buckets_;  // sorted by bucket
};

}  // namespace pagecast
