#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "replay/accesses.hpp"

namespace pagecast {

/// Where the files or disks of a trace lie among its page ids. A trace does not give their sizes, so each is
/// taken to end with the last page that is touched.
class Volumes {
 public:
  struct Extent {
    PageId first = 0;
    PageId last = 0;
  };

  /// `steps` is the whole trace, and `count` the number of volumes that it names.
  Volumes(std::span<const Step> steps, size_t count) : extents_(std::max<size_t>(count, 1)) {
    for (uint32_t i = 0; i < extents_.size(); ++i) extents_[i] = {first_page_of(i), first_page_of(i)};
    std::ranges::sort(extents_, {}, &Extent::first);
    for (const Step& step : steps) {
      if (step.place + 1 < step.request_pages) continue;
      PageId& last = extents_[number_of(step.page)].last;
      last = std::max(last, step.page);
    }
  }

  size_t size() const { return extents_.size(); }
  /// Returns a number below `size()` for the page's volume. It is not the trace's own number for it.
  size_t number_of(PageId page) const {
    return std::ranges::upper_bound(extents_, page, {}, &Extent::first) - extents_.begin() - 1;
  }
  const Extent& extent(size_t number) const { return extents_[number]; }
  bool has(PageId page) const { return page <= extent(number_of(page)).last; }

 private:
  std::vector<Extent> extents_;  // in rising order, and the first starts at 0
};

}  // namespace pagecast
