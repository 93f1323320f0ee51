#pragma once

#include <string_view>
#include <vector>

#include "common/page.hpp"

namespace pagecast {

/// How each of a number of requests stood to the one before it.
struct PatternCounts {
  uint64_t steps = 0;
  uint64_t sequential = 0;  ///< it began where that one ended
  uint64_t strided = 0;     ///< or as far from it as that one from its own predecessor
  uint64_t repeated = 0;    ///< it has followed that one before

  void add(const PatternCounts& more);
  /// sequential, loop, stride, repeat or random; "-" if there are too few to tell.
  std::string_view name() const;
};

/// Follows any number of streams in fixed memory.
class PatternFinder {
 public:
  /// `stream` tells apart readers and files.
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
