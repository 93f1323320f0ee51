#pragma once

#include <string_view>
#include <vector>

#include "common/page.hpp"

namespace pagecast {

/// Counts how requests relate to the request before them in the same stream.
struct PatternCounts {
  uint64_t steps = 0;       ///< requests that had a predecessor
  uint64_t sequential = 0;  ///< those that began where it ended, or nearly so within a scan
  uint64_t strided = 0;     ///< others that moved by the same distance as it did
  uint64_t repeated = 0;    ///< those that have followed the same page before

  void add(const PatternCounts& more);
  /// Returns "sequential", "loop", "stride", "repeat" or "random", or "-" if there are too few steps to tell.
  std::string_view name() const;
};

/// Classifies the requests of any number of streams in fixed memory. Streams that collide in its tables
/// displace each other, so the counts are estimates.
class PatternFinder {
 public:
  /// Records a thread's request, and returns what it adds to the counts. Pages are ids. A scan that is out of
  /// order shows only after some requests, which are then counted together.
  PatternCounts step(uint32_t thread, PageRun pages);

 private:
  /// Follows a forward scan whose requests may come slightly out of order, by how far each is from where a
  /// scan in order would be by now. That distance stays small in a scan, and keeps growing in any other
  /// pattern.
  class LooseScan {
   public:
    /// Returns how many requests that were not `in_order` this one shows to be part of a scan.
    uint64_t step(PageRun pages, bool in_order);

   private:
    PageRun covered_;        // what a scan in order would have read
    uint64_t furthest_ = 0;  // from the end of that, in pages
    uint64_t uncounted_ = 0;
  };

  struct Stream {
    uint64_t key = 0;
    PageRun last;
    uint64_t stride = 0;
    LooseScan scan;
  };

  bool remember(PageId from, PageId to);

  std::vector<Stream> streams_ = std::vector<Stream>(4096);
  std::vector<LooseScan> file_scans_ = std::vector<LooseScan>(1024);  // for threads that share a scan
  std::vector<uint32_t> successors_ = std::vector<uint32_t>(1 << 20);
  uint32_t conflicts_ = 0;
};

}  // namespace pagecast
