#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

#include "common/clock.hpp"

namespace pagecast {

/// A histogram of durations, with eight buckets for each doubling. Only buckets that are in use take memory.
/// It is not thread-safe.
class Histogram {
 public:
  static constexpr uint32_t kBuckets = 272;  // reaches past a minute

  /// Returns the bucket that counts `time`. Times beyond either end of the range fall in the first or last.
  static uint32_t bucket_of(Nanos time) {
    const auto value = static_cast<uint64_t>(std::max<Nanos>(time, 0));
    const int shift = std::max(static_cast<int>(std::bit_width(value)), 4) - 4;
    return std::min(static_cast<uint32_t>(8 * shift + (value >> shift)), kBuckets - 1);
  }

  void record(Nanos time) { add(bucket_of(time), 1); }
  /// Adds `count` durations to a bucket. Requires that `bucket` is below kBuckets.
  void add(uint32_t bucket, uint64_t count);
  void merge(const Histogram& other);

  uint64_t count() const;
  /// Returns the middle of the bucket that holds quantile `q`, or 0 if the histogram is empty. For durations
  /// of up to a minute that is within 7% of the true value. Requires that `q` is from 0 to 1.
  Nanos quantile(double q) const;

 private:
  std::vector<std::pair<uint32_t, uint64_t>> buckets_;  // sorted by bucket
};

}  // namespace pagecast
