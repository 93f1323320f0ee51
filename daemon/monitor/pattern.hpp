#pragma once

#include <string_view>
#include <vector>

#include "common/page.hpp"

namespace pagecast {

/// Counts how requests relate to the request before them in the same stream.
struct PatternCounts {
  uint64_t steps = 0;       ///< requests that had a predecessor
  uint64_t sequential = 0;  ///< those that began where it ended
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
  /// Records a request, and returns the counts for it alone. `stream` is any number that identifies the
  /// reader and the file.
  PatternCounts step(uint64_t stream, PageRun pages);

 private:
  struct Stream {
    uint64_t key = 0;
    PageRun last;
    uint64_t stride = 0;
  };

  bool remember(PageId from, PageId to);

  std::vector<Stream> streams_ = std::vector<Stream>(4096);
  std::vector<uint32_t> successors_ = std::vector<uint32_t>(1 << 20);
  uint32_t conflicts_ = 0;
};

}  // namespace pagecast
