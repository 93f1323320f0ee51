#include "tools/use_counts.hpp"

#include <algorithm>
#include <span>
#include <tuple>

namespace pagecast {

UseCounts::Uses::iterator UseCounts::cut_at(PageId page) {
  const auto next = uses_.lower_bound(page);
  if (next == uses_.begin()) return next;
  auto& [first, use] = *std::prev(next);
  if (first + use.pages <= page) return next;
  const Use rest{first + use.pages - page, use.reads, use.last};
  use.pages = page - first;
  return uses_.emplace_hint(next, page, rest);
}

void UseCounts::add(PageRun pages) {
  ++serial_;
  cut_at(pages.end());
  auto next = cut_at(pages.first);
  for (PageId page = pages.first; page < pages.end(); ++next) {
    if (next == uses_.end() || next->first > page)
      next = uses_.emplace_hint(
          next, page, Use{std::min(next == uses_.end() ? UINT64_MAX : next->first, pages.end()) - page});
    next->second = {next->second.pages, next->second.reads + 1, serial_};
    page += next->second.pages;
  }
  // Twice as many runs are kept as pages are wanted, so that one which is read now and then can still rise.
  const uint64_t kept = 2 * wanted_pages_ + 65536;
  if (uses_.size() < 2 * kept) return;
  const std::vector<PageRun> order = ranked();
  for (const PageRun& run : std::span(order).subspan(kept)) {
    forgotten_pages_ += run.count;
    uses_.erase(run.first);
  }
}

std::vector<PageRun> UseCounts::ranked() const {
  std::vector<std::tuple<uint64_t, uint64_t, PageId, uint64_t>> order;
  order.reserve(uses_.size());
  for (const auto& [first, use] : uses_) order.emplace_back(~use.reads, ~use.last, first, use.pages);
  std::ranges::sort(order);
  std::vector<PageRun> runs;
  runs.reserve(order.size());
  for (const auto& [reads, last, first, pages] : order) runs.push_back({first, pages});
  return runs;
}

}  // namespace pagecast
