#pragma once

#include <map>
#include <vector>

#include "common/page.hpp"

namespace pagecast {

/// Ranks runs of pages by how often they were read, and then by how lately. Its memory follows the number of
/// pages that are wanted, and not the number that are read.
class UseCounts {
 public:
  explicit UseCounts(uint64_t wanted_pages) : wanted_pages_(wanted_pages) {}

  void add(PageRun pages);
  /// Returns them, the best first. None overlaps another.
  std::vector<PageRun> ranked() const;
  /// Returns how many pages it has had to drop from the end of that order.
  uint64_t forgotten_pages() const { return forgotten_pages_; }

 private:
  struct Use {
    uint64_t pages = 0;
    uint64_t reads = 0;
    uint64_t last = 0;
  };

  using Uses = std::map<PageId, Use>;

  /// Returns the first run from that page on, after cutting the one that it lies in.
  Uses::iterator cut_at(PageId page);

  Uses uses_;
  uint64_t wanted_pages_;
  uint64_t serial_ = 0;
  uint64_t forgotten_pages_ = 0;
};

}  // namespace pagecast
