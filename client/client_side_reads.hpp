#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

#include "common/page.hpp"

namespace pagecast::client {

/// Remembers the latest client-side reads of one lane. Where a page is not on its way, a trip through the
/// daemon only adds to its miss. The reader then asks the kernel itself, and the daemon copies the pages from
/// the kernel's cache afterwards.
///
/// Positions are those of the reads' access events in the lane's ring.
class ClientSideReads {
 public:
  /// Larger reads are limited by the device, and would be copied twice.
  static constexpr uint64_t kMostPages = 64;
  /// A bit for each page of a read, the first page's lowest.
  using PageSet = uint64_t;

  /// Returns which of these pages the daemon has yet to hear of from earlier reads, and the kernel therefore
  /// has. Returns nothing if the daemon is too far behind, which an ordinary miss puts right. It has taken
  /// the events before position `taken`, and holds up to `most_held` pages for a reader. Requires 1 to
  /// kMostPages pages.
  std::optional<PageSet> just_read(PageRun pages, uint64_t taken, uint64_t most_held) const {
    PageSet found = 0;
    uint64_t held = pages.count;
    for (uint64_t age = 1; age <= std::min<uint64_t>(added_, entries_.size()); ++age) {
      const Entry& entry = entries_[(added_ - age) % entries_.size()];
      if (entry.position < taken) break;
      if (age == entries_.size()) return {};
      held += entry.pages.count;
      const PageId end = std::min(pages.end(), entry.pages.end());
      for (PageId page = std::max(pages.first, entry.pages.first); page < end; ++page)
        found |= PageSet{1} << (page - pages.first);
    }
    return held <= most_held ? std::optional(found) : std::nullopt;
  }

  void add(PageRun pages, uint64_t position) { entries_[added_++ % entries_.size()] = {pages, position}; }

 private:
  struct Entry {
    PageRun pages;
    uint64_t position = 0;
  };

  std::array<Entry, 128> entries_{};
  uint64_t added_ = 0;
};

}  // namespace pagecast::client
