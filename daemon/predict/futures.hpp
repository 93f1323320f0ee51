#pragma once

#include "base/page_map.hpp"
#include "predict/forecaster.hpp"

namespace pagecast {

/// When each page is first accessed in each of the futures that a forecaster has imagined.
class Futures {
 public:
  Futures() = default;
  Futures(Forecaster& forecaster, uint32_t horizon, uint32_t count);

  /// 0 if the forecaster had no idea.
  uint32_t count() const { return count_; }
  /// The step of a page that does not come. The first is 1.
  uint32_t beyond() const { return horizon_ + 1; }
  /// One for each future.
  std::span<const uint32_t> steps(PageId page) const;
  float mean_step(PageId page) const;
  /// Those that come in any future, in the order met.
  const std::vector<PageId>& pages() const { return pages_; }

 private:
  uint32_t horizon_ = 0;
  uint32_t count_ = 0;
  std::vector<PageId> pages_;
  PageMap<uint32_t> rows_;
  std::vector<uint32_t> steps_;  // row 0 is for all other pages
};

}  // namespace pagecast
