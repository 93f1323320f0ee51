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
  /// The sizes double from `smallest` pages, a power of two, `count` times.
  ShadowCaches(const std::string& evictor, uint64_t smallest, size_t count);
  ~ShadowCaches();

  void access(PageId page, bool write);

  /// Up to the first size that has had no need to evict: larger ones do no better.
  std::vector<CurvePoint> curve() const;

 private:
  struct Shadow;

  std::vector<std::unique_ptr<Shadow>> shadows_;
  uint64_t accesses_ = 0;
};

/// The curve's value at any size, by straight lines on a logarithmic scale. Requires a point.
double miss_ratio_at(const std::vector<CurvePoint>& curve, uint64_t cache_pages);

}  // namespace pagecast
