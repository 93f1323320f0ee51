#pragma once

#include <functional>
#include <optional>

#include "replay/linux/folio_cache.hpp"
#include "replay/volumes.hpp"

namespace pagecast {

/// A model of the read path (mm/filemap.c) and readahead (mm/readahead.c) of Linux 6.18, on a file system
/// with large folios. It has no clock, and works on one request at a time. A write takes its pages without
/// reading them.
class ReadPath {
 public:
  /// An open file and its readahead state. Positions are indices within the file.
  struct OpenFile {
    Volumes::Extent extent;
    bool random = false;  ///< it has had POSIX_FADV_RANDOM
    uint64_t start = 0;
    uint64_t size = 0;
    uint64_t async_size = 0;           ///< how many pages from the window's end the mark is
    uint32_t order = 0;                ///< the base-2 logarithm of the pages in a folio
    std::optional<uint64_t> previous;  ///< the last page that was read
    uint64_t position = 0;             ///< the page of the first byte after that read
  };

  /// `readahead` is the device's setting in bytes, and 0 stands for POSIX_FADV_RANDOM. `counts` must outlive
  /// this. `start_read` must start a read of the device, and add it to `counts.device_reads`. Requires at
  /// least one page.
  ReadPath(uint32_t cache_pages, uint64_t readahead, uint32_t page_shift, CacheCounts& counts,
           std::function<void(PageRun)> start_read);

  /// Starts a request for page ids within the file, which must stay in place until it ends.
  void begin(OpenFile& file, PageRun pages);
  /// Reads the request's next page, and returns the device's read that fills it.
  ReadId read_page();
  void write_page();
  bool has_pages_left() const { return rest_.count > 0; }
  /// Ends a request whose pages have all been accessed.
  void end(bool was_read, bool ends_mid_page);

  /// POSIX_FADV_WILLNEED and POSIX_FADV_DONTNEED, between requests. The first returns the pages that it
  /// fetched.
  uint64_t will_need(OpenFile& file, PageRun pages);
  void dont_need(PageRun pages) { folios_.drop(pages); }
  bool holds(PageId page) { return folios_.find(page) != nullptr; }
  uint64_t cached_pages() const { return folios_.pages(); }

 private:
  void count_access(FolioCache::Page& page);

  /// Called for a page that is missing, and for a folio that is marked.
  void on_miss(uint64_t index);
  void on_mark(PageRun folio);
  /// Counts the cached pages just before `index`, up to `most`. Requires an index above 0.
  uint64_t trail_before(uint64_t index, uint64_t most);
  uint64_t largest_window(uint64_t wanted) const;
  /// Reads the file's window, in large folios as far as they fit.
  void read_window();
  /// Reads those of the pages that are missing, one to a folio, and marks the one at `mark` if it is among
  /// them.
  void read_singly(PageRun indices, std::optional<uint64_t> mark = {});
  void add_folio(PageRun indices, bool marked);
  void start_read();

  PageRun within_file(PageRun indices) const;
  bool resident(uint64_t index) { return folios_.find(extent_.first + index) != nullptr; }

  CacheCounts& counts_;
  std::function<void(PageRun)> start_read_;
  FolioCache folios_;
  uint64_t most_pages_;  // in one window, whatever the request
  uint64_t readahead_pages_;
  uint32_t largest_order_;

  // The current request.
  OpenFile* file_ = nullptr;
  Volumes::Extent extent_;
  PageRun rest_;  // the ids of the pages that it has still to access
  bool at_start_ = false;
  bool stalled_ = false;

  PageRun unread_;  // pages that were added, and will be the device's next read
};

}  // namespace pagecast
