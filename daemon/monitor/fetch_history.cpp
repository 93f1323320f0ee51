#include "monitor/fetch_history.hpp"

#include "common/hash.hpp"

namespace pagecast {

PageId& FetchHistory::window_end_at(PageId page) { return window_ends_[mix(page) % window_ends_.size()]; }

FetchHistory::Origin FetchHistory::add(PageRun pages) {
  constexpr size_t kMostGroups = 1 << 18;
  constexpr uint64_t kSmallestWindow = 16;
  if (once_.groups() > kMostGroups) *this = {};
  const bool starts_file = index_of(pages.first) == 0;
  Origin origin{.in_bulk = starts_file || window_end_at(pages.first) == pages.first};
  // A file's first windows are smaller.
  if (pages.count >= kSmallestWindow || (origin.in_bulk && index_of(pages.first) < kSmallestWindow))
    window_end_at(pages.end()) = pages.end();
  if (once_.contains(pages.first)) {
    origin.times_before = twice_.contains(pages.first) ? 2 : 1;
    const int64_t added = twice_.insert(pages);
    if (origin.in_bulk) loop_pages_ += added;
  }
  pages_ += once_.insert(pages);
  return origin;
}

}  // namespace pagecast
