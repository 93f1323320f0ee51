#pragma once

#include <array>
#include <cstdint>

#include "common/page.hpp"

namespace pagecast::client {

/// Remembers the latest client-side reads of one lane. Where nothing is being prefetched, a trip through the
/// daemon only adds to a miss. The reader then asks the kernel itself, and the daemon copies the pages from
/// the kernel's cache afterwards.
///
/// Positions are those of the reads' access events in the lane's ring.
class ClientSideReads {
 public:
  /// Larger reads are limited by the device, and would be copied twice.
  static constexpr uint64_t kMostPages = 16;

  /// Returns whether these pages may be read client-side. They may not if they could be on their way already,
  /// or if the daemon is too far behind, which an ordinary miss puts right. The daemon has taken the events
  /// before position `taken`, and holds up to `most_held` pages for a reader.
  bool admits(PageRun pages, uint64_t taken, uint64_t most_held) const {
    uint64_t unread = 0;
    uint64_t held = pages.count;
    for (const Entry& entry : entries_) {
      if (entry.pages.first < pages.end() && pages.first < entry.pages.end()) return false;
      if (entry.pages.count == 0 || entry.position < taken) continue;
      ++unread;
      held += entry.pages.count;
    }
    return pages.count <= kMostPages && unread < kMostUnread && held <= most_held;
  }

  void add(PageRun pages, uint64_t position) { entries_[added_++ % entries_.size()] = {pages, position}; }

 private:
  struct Entry {
    PageRun pages;
    uint64_t position = 0;
  };

  static constexpr uint64_t kMostUnread = 64;

  /// As many again may have been taken and not yet filled.
  std::array<Entry, 2 * kMostUnread> entries_{};
  uint64_t added_ = 0;
};

}  // namespace pagecast::client
