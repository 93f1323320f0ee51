#pragma once

#include <gtest/gtest.h>

#include <map>
#include <vector>

#include "policy/registry.hpp"

namespace pagecast::test {

/// An engine whose backend checks each decision against its own record of the frames.
class ModelCache final : public Backend {
 public:
  ModelCache(const PolicySpec& spec, uint32_t capacity) : engine(make_policy(spec), *this, capacity) {}

  /// Accesses a page, lets the prefetchers run, and returns whether it hit.
  bool access(PageId page, Hint hint = {}) {
    const bool hit = engine.access({.page = page, .hint = hint}).hit;
    engine.prefetch();
    misses += hit ? 0 : 1;
    return hit;
  }

  uint64_t misses_in(const std::vector<PageId>& pages) {
    const uint64_t before = misses;
    for (const PageId page : pages) access(page);
    return misses - before;
  }

  bool has(PageId page) const { return engine.find(page) != kNoFrame; }

  void fetch(FrameId frame, const Access& access) override {
    EXPECT_LT(frame, engine.capacity());
    EXPECT_FALSE(engine.held(frame));
    EXPECT_TRUE(frames.emplace(frame, access.page).second) << "frame " << frame << " is in use";
    prefetched += access.prefetch ? 1 : 0;
  }

  void evict(FrameId frame, PageId page, bool was_wasted, SourceId /*source*/) override {
    EXPECT_EQ(frames.at(frame), page);
    frames.erase(frame);
    wasted += was_wasted ? 1 : 0;
  }

  std::map<FrameId, PageId> frames;
  uint64_t misses = 0;
  uint64_t prefetched = 0;
  uint64_t wasted = 0;
  Engine engine;
};

}  // namespace pagecast::test
