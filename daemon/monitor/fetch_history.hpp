#pragma once

#include <array>

#include "base/page_set.hpp"

namespace pagecast {

/// Remembers which pages have entered the kernel's cache, in order to recognise scans and pages that come
/// back. Pages are ids. Its memory is bounded: it starts afresh after 64 GiB of large files, or less of
/// scattered pages. It belongs to one thread.
class FetchHistory {
 public:
  /// What is known of pages that one request made the kernel fetch.
  struct Origin {
    bool in_bulk = false;      ///< they start their file, or go on where a window of readahead ended
    uint8_t times_before = 0;  ///< how often the first was fetched before, counted up to 2
  };

  /// Records the neighbouring pages that one request made the kernel fetch.
  Origin add(PageRun pages);

  /// Returns how many distinct pages have been fetched.
  uint64_t pages() const { return pages_; }
  /// Returns how many distinct pages have been fetched more than once in bulk.
  uint64_t loop_pages() const { return loop_pages_; }

 private:
  PageId& window_end_at(PageId page);

  PageSet once_;
  PageSet twice_;
  uint64_t pages_ = 0;
  uint64_t loop_pages_ = 0;
  std::array<PageId, 1024> window_ends_{};
};

}  // namespace pagecast
