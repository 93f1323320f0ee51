#include "advisor/backlog.hpp"

#include <algorithm>

namespace pagecast::advisor {

void Backlog::add(PageRun pages, uint64_t due, SourceId process) {
  while (!by_urgency_.empty() && !runs_.contains(by_urgency_.top().second)) by_urgency_.pop();
  runs_[pages.first] = {static_cast<uint32_t>(pages.count), process};
  by_urgency_.emplace(due, pages.first);
}

void Backlog::cancel(PageId first) { runs_.erase(first); }

std::optional<PageId> Backlog::find(PageRun pages) const {
  auto run = runs_.upper_bound(pages.end() - 1);
  if (run == runs_.begin()) return {};
  --run;
  return run->first + run->second.pages > pages.first ? std::optional(run->first) : std::nullopt;
}

PageId Backlog::most_urgent() {
  while (!runs_.contains(by_urgency_.top().second)) by_urgency_.pop();
  return by_urgency_.top().second;
}

Fetch Backlog::take(PageId first, const Shape& shape, OnTake on_take) {
  auto low = runs_.find(first);
  auto high = std::next(low);
  Fetch fetch{{first, low->second.pages}, low->second.process};
  const auto joins = [&](const auto& other) {
    const auto& [page, run] = other;
    const PageId start = std::min(page, fetch.pages.first);
    const uint64_t span = std::max(page + run.pages, fetch.pages.end()) - start;
    if (span > shape.longest || run.process != fetch.process || file_of(page) != file_of(first)) return false;
    const uint64_t gap = span - fetch.pages.count - run.pages;
    if (gap > 0 && (gap > shape.widest_gap || span > shape.longest_with_gaps)) return false;
    fetch.pages = {start, span};
    return true;
  };
  while (high != runs_.end() && joins(*high)) ++high;
  while (low != runs_.begin() && joins(*std::prev(low))) --low;
  for (auto each = low; each != high; ++each) on_take(each->first);
  runs_.erase(low, high);
  return fetch;
}

}  // namespace pagecast::advisor
