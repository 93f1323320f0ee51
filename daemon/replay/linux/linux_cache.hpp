#pragma once

#include <optional>

#include "replay/linux/folio_cache.hpp"
#include "replay/volumes.hpp"

namespace pagecast {

/// A model of Linux's page cache in front of a simulated device. This class has the read path (mm/filemap.c)
/// and readahead (mm/readahead.c) of Linux 6.18, on a file system with large folios. Each volume is one file
/// that is open once. A write takes its pages without reading them.
class LinuxCache final : public Simulator {
 public:
  /// `readahead` is the device's setting in bytes, and 0 stands for POSIX_FADV_RANDOM. `volumes` must outlive
  /// the cache, and cover all that it plays. Requires at least one page.
  LinuxCache(uint32_t cache_pages, uint64_t readahead, const Timing& timing, const Volumes& volumes);

 private:
  /// The readahead state of an open file. Positions are indices within the file.
  struct OpenFile {
    uint64_t start = 0;
    uint64_t size = 0;
    uint64_t async_size = 0;           ///< how many pages from the window's end the mark is
    uint32_t order = 0;                ///< the base-2 logarithm of the pages in a folio
    std::optional<uint64_t> previous;  ///< the last page that was read
    uint64_t position = 0;             ///< the page of the first byte after that read
  };

  void play_stretch(std::span<const Step> steps, const Predictions* predictions) override;
  void read_page(bool starts_request);
  void write_page();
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

  const Volumes& volumes_;
  SimulatedDevice device_;
  FolioCache folios_;
  uint64_t most_pages_;  // in one window, whatever the request
  uint64_t readahead_pages_;
  uint32_t largest_order_;
  std::vector<OpenFile> files_;

  // The current request.
  OpenFile* file_ = nullptr;
  Volumes::Extent extent_;
  PageRun rest_;  // the ids of the pages that it has still to access
  bool stalled_ = false;

  PageRun unread_;  // pages that were added, and will be the device's next read
};

}  // namespace pagecast
