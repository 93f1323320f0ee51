#pragma once

#include "base/page_map.hpp"
#include "predict/forecaster.hpp"

namespace pagecast {

/// Some continuations (futures) drawn from a forecaster, kept as the step at which each page first occurs in
/// each. Steps count from 1.
class Futures {
 public:
  Futures() = default;
  /// Draws `count` futures of `horizon` accesses. It keeps no reference to the forecaster.
  Futures(Forecaster& forecaster, uint32_t horizon, uint32_t count);

  /// The number of futures, which is 0 if the forecaster could not predict.
  uint32_t count() const { return count_; }
  /// The step that is given for a page that does not occur within the horizon.
  uint32_t beyond() const { return horizon_ + 1; }
  /// The page's first step in each future.
  std::span<const uint32_t> steps(PageId page) const;
  /// The mean of `steps`, or `beyond` if there are no futures.
  float mean_step(PageId page) const;
  /// The pages that occur in any future, in order of first occurrence.
  const std::vector<PageId>& pages() const { return pages_; }

 private:
  uint32_t horizon_ = 0;
  uint32_t count_ = 0;
  std::vector<PageId> pages_;
  PageMap<uint32_t> rows_;
  std::vector<uint32_t> steps_;  // row 0 is for all other pages
};

}  // namespace pagecast
