#pragma once

#include <memory>
#include <string>
#include <vector>

#include "common/page.hpp"

namespace pagecast {

struct CurvePoint {
  uint64_t cache_pages = 0;
  double miss_ratio = 0;
};

/// A miss-ratio curve for one evictor, in fixed memory. Each size runs the real engine, scaled down to
/// a few thousand frames, on a share of the pages that is chosen by their hash (Waldspurger et al.,
/// "Cache Modeling and Optimization using Miniature Simulations", USENIX ATC 2017).
class ShadowCaches {
 public:
  /// Simulates `count` sizes, doubling from `smallest` pages. Requires that `smallest` is a power of two and
  /// `count` is not 0. Throws UsageError for an unknown evictor.
  ShadowCaches(const std::string& evictor, uint64_t smallest, size_t count);
  ~ShadowCaches();

  void access(PageId page, bool write);
  /// While `hurried`, the small caches that have filled up are left out, since they take most of the time.
  /// Their miss ratios are then those of the other accesses.
  void set_hurried(bool hurried) { hurried_ = hurried; }

  /// Returns the estimated miss ratios, smallest size first. The list ends at the first size that has not
  /// filled up, since larger ones do no better. It is never empty.
  std::vector<CurvePoint> curve() const;

 private:
  struct Shadow;

  std::vector<std::unique_ptr<Shadow>> shadows_;
  uint64_t accesses_ = 0;
  bool hurried_ = false;
};

/// Interpolates a result of curve() at any size, linearly in the logarithm of the size. Beyond either end it
/// returns that end's value. Requires at least one point.
double miss_ratio_at(const std::vector<CurvePoint>& curve, uint64_t cache_pages);

}  // namespace pagecast
