#pragma once

#include <algorithm>
#include <vector>

#include "policy/engine.hpp"

namespace pagecast {

/// Gathers the prefetches of an engine that mirrors the kernel's cache, and turns them into ranges for
/// POSIX_FADV_WILLNEED.
class AdviceBatch {
 public:
  /// Queues the page if the access is a prefetch. Call it from Backend::fetch.
  void add(const Access& access) {
    if (access.prefetch) wanted_.push_back({access.page, access.source});
  }

  /// Empties the queue, and calls `advise(pages, source)` for each run of adjacent pages, in the order that
  /// they were queued. Pages that `engine` has since evicted or seen accessed are left out.
  template <typename Advise>
  void flush(const Engine& engine, const Advise& advise) {
    // The reader may have got to some of them already, in the same batch.
    std::erase_if(wanted_, [&](const Fetch& each) {
      return engine.find(each.page) == kNoFrame || engine.holds_used(each.page);
    });
    for (size_t next = 0; next < wanted_.size();) {
      const auto [page, source] = wanted_[next++];
      PageRun run{page, 1};
      for (; next < wanted_.size() && run.count < kLongestAdvice; ++next, ++run.count) {
        if (wanted_[next].page != run.end() && wanted_[next].page + 1 != run.first) break;
        run.first = std::min(run.first, wanted_[next].page);
      }
      advise(run, source);
    }
    wanted_.clear();
  }

 private:
  struct Fetch {
    PageId page = 0;
    SourceId source = 0;
  };

  /// A kernel may cut a call short at its readahead size, which is usually at least this many pages.
  static constexpr uint64_t kLongestAdvice = 32;

  std::vector<Fetch> wanted_;
};

}  // namespace pagecast
