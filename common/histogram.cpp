#include "common/histogram.hpp"

#include <cassert>

namespace pagecast {
namespace {

Nanos middle_of(uint32_t bucket) {
  const uint32_t shift = std::max(bucket / 8, 1U) - 1;
  return (Nanos{bucket - 8 * shift} << shift) + (Nanos{1} << shift) / 2;
}

}  // namespace

void Histogram::add(uint32_t bucket, uint64_t count) {
  assert(bucket < kBuckets);
  if (count == 0) return;
  auto at = std::lower_bound(buckets_.begin(), buckets_.end(), std::pair<uint32_t, uint64_t>(bucket, 0));
  if (at == buckets_.end() || at->first != bucket) at = buckets_.emplace(at, bucket, 0);
  at->second += count;
}

void Histogram::merge(const Histogram& other) {
  for (const auto& [bucket, count] : other.buckets_) add(bucket, count);
}

uint64_t Histogram::count() const {
  uint64_t total = 0;
  for (const auto& bucket : buckets_) total += bucket.second;
  return total;
}

Nanos Histogram::quantile(double q) const {
  assert(q >= 0 && q <= 1);
  const double rank = q * static_cast<double>(count());
  uint64_t seen = 0;
  for (const auto& [bucket, count] : buckets_) {
    seen += count;
    if (static_cast<double>(seen) >= rank) return middle_of(bucket);
  }
  return 0;
}

}  // namespace pagecast
