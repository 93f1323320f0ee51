#pragma once

#include <algorithm>
#include <bit>
#include <utility>

#include "base/page_map.hpp"

namespace pagecast {

/// Returns the pages that two runs have in common.
inline PageRun overlap(PageRun a, PageRun b) {
  const uint64_t first = std::max(a.first, b.first);
  return {first, std::max(std::min(a.end(), b.end()), first) - first};
}

/// Calls `visit(group, mask)` for each aligned group of 64 pages that the run touches. The group's first page
/// is 64 times `group`, and `mask` has a bit for each of its pages that is in the run.
template <typename Visit>
void for_each_group(PageRun pages, const Visit& visit) {
  for (uint64_t page = pages.first; page < pages.end();) {
    const uint64_t count = std::min(64 - page % 64, pages.end() - page);
    visit(page / 64, UINT64_MAX >> (64 - count) << page % 64);
    page += count;
  }
}

/// A set of pages, which takes two words for each group of 64 that has any.
class PageSet {
 public:
  /// Returns how many of the pages were new.
  int64_t insert(PageRun pages) {
    int64_t added = 0;
    for_each_group(pages, [&](uint64_t group, uint64_t mask) {
      uint64_t& bits = groups_[group];
      added += std::popcount(mask & ~std::exchange(bits, bits | mask));
    });
    return added;
  }

  /// Returns how many of the pages were there.
  int64_t erase(PageRun pages) {
    int64_t erased = 0;
    if (groups_.empty()) return 0;
    for_each_group(pages, [&](uint64_t group, uint64_t mask) {
      const auto found = groups_.find(group);
      if (found == groups_.end()) return;
      erased += std::popcount(found->second & mask);
      found->second &= ~mask;
      if (found->second == 0) groups_.erase(found);
    });
    return erased;
  }

  bool contains(PageId page) const {
    const auto found = groups_.find(page / 64);
    return found != groups_.end() && (found->second >> page % 64 & 1) != 0;
  }

  size_t groups() const { return groups_.size(); }

 private:
  PageMap<uint64_t> groups_;
};

}  // namespace pagecast
