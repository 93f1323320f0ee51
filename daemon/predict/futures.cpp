#include "predict/futures.hpp"

#include <algorithm>
#include <numeric>

#include "base/units.hpp"

namespace pagecast {

Futures::Futures(Forecaster& forecaster, uint32_t horizon, uint32_t count) : horizon_(horizon) {
  if (horizon == 0 || count == 0) return;
  const std::vector<PageId> imagined = forecaster.imagine(horizon, count);
  count_ = imagined.empty() ? 0 : count;
  steps_.assign(count_, beyond());
  for (uint32_t future = 0; future < count_; ++future) {
    for (uint32_t step = 1; step <= horizon; ++step) {
      const PageId page = imagined[size_t{future} * horizon + step - 1];
      const auto [row, is_new] = rows_.try_emplace(page, rows_.size() + 1);
      if (is_new) {
        pages_.push_back(page);
        steps_.insert(steps_.end(), count_, beyond());
      }
      uint32_t& first = steps_[size_t{row->second} * count_ + future];
      first = std::min(first, step);
    }
  }
}

std::span<const uint32_t> Futures::steps(PageId page) const {
  const auto row = rows_.find(page);
  return std::span(steps_).subspan(row == rows_.end() ? 0 : size_t{row->second} * count_, count_);
}

float Futures::mean_step(PageId page) const {
  const auto all = steps(page);
  const uint64_t sum = std::accumulate(all.begin(), all.end(), uint64_t{0});
  return static_cast<float>(all.empty() ? beyond() : ratio(sum, all.size()));
}

}  // namespace pagecast
