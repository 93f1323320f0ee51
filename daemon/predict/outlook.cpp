#include "predict/outlook.hpp"

#include <algorithm>
#include <cassert>

namespace pagecast {

Outlook::Outlook(std::unique_ptr<Forecaster> forecaster, uint32_t horizon, uint32_t futures)
    : forecaster_(std::move(forecaster)), horizon_(horizon), count_(futures) {}

void Outlook::observe(PageId page, bool hit) {
  forecaster_->observe(page, hit);
  frequencies_.add(page);
  futures_.reset();
}

const Futures& Outlook::futures() {
  if (!futures_) futures_.emplace(*forecaster_, horizon_, count_);
  return *futures_;
}

float Outlook::rate(PageId page) const {
  // A page that was never seen is rare, and not impossible.
  return std::max(static_cast<float>(frequencies_.count(page)), 0.5F) /
         static_cast<float>(std::max<uint64_t>(frequencies_.total(), 1));
}

float Outlook::expected_wait(PageId page) {
  const auto steps = futures().steps(page);
  if (steps.empty()) return 1 / rate(page);
  const auto missing = static_cast<float>(std::ranges::count(steps, futures().beyond()));
  return futures().mean_step(page) + missing / static_cast<float>(steps.size()) * (1 / rate(page) - 1);
}

Precedence Outlook::order(std::span<const PageId> pages) {
  assert(can_order(pages));
  std::vector<std::span<const uint32_t>> steps;
  std::vector<float> rates;
  for (const PageId page : pages) {
    steps.push_back(futures().steps(page));
    rates.push_back(rate(page));
  }
  const uint32_t count = futures().count();
  Precedence order(pages.size());
  for (size_t a = 0; a < pages.size(); ++a) {
    for (size_t b = 0; b < a; ++b) {
      uint32_t wins = 0;
      uint32_t ties = 0;
      for (uint32_t future = 0; future < count; ++future) {
        wins += steps[a][future] < steps[b][future] ? 1 : 0;
        ties += steps[a][future] == steps[b][future] ? 1 : 0;
      }
      const float later = rates[a] / (rates[a] + rates[b]);
      const float won = static_cast<float>(wins) + static_cast<float>(ties) * later;
      order.set(a, b, count == 0 ? later : won / static_cast<float>(count));
    }
  }
  return order;
}

std::vector<PageId> Outlook::suggest(size_t count) {
  std::vector<std::pair<float, PageId>> waits;
  for (const PageId page : futures().pages()) waits.emplace_back(expected_wait(page), page);
  const auto& frequent = frequencies_.ranked();
  for (size_t i = 0; i < std::min(count, frequent.size()); ++i)
    waits.emplace_back(expected_wait(frequent[i].symbol), frequent[i].symbol);
  std::ranges::sort(waits);
  waits.erase(std::ranges::unique(waits).begin(), waits.end());
  std::vector<PageId> pages(std::min(count, waits.size()));
  for (size_t i = 0; i < pages.size(); ++i) pages[i] = waits[i].second;
  return pages;
}

}  // namespace pagecast
