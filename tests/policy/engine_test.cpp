#include <algorithm>
#include <numeric>
#include <random>

#include "policy/hinted_sequence.hpp"
#include "policy/model_cache.hpp"
#include "policy/policy_names.hpp"
#include "replay/reference_caches.hpp"
#include "support/setting.hpp"

namespace pagecast::test {
namespace {

std::vector<PageId> random_pages(size_t count, PageId universe, uint64_t seed) {
  std::mt19937_64 random(seed);
  std::vector<PageId> pages(count);
  for (PageId& page : pages) page = random() % universe;
  return pages;
}

void sequence(ModelCache& cache, const std::vector<PageId>& pages) {
  std::vector<PageRun> reads(pages.size());
  std::ranges::transform(pages, reads.begin(), [](PageId page) { return PageRun{page, 1}; });
  cache.engine.sequence(0).append(reads);
  cache.engine.prefetch();
}

TEST(Lru, EvictsThePageUnusedForLongest) {
  ModelCache cache({"lru", "none"}, 3);
  EXPECT_EQ(cache.misses_in({1, 2, 3, 1, 4}), 4);
  EXPECT_FALSE(cache.has(2));
  EXPECT_EQ(cache.misses_in({1, 3, 4}), 0);
}

TEST(S3Fifo, KeepsAHotSetThroughAScan) {
  ModelCache cache({"s3fifo", "none"}, 100);
  std::vector<PageId> hot(50);
  std::iota(hot.begin(), hot.end(), 0);
  for (int pass = 0; pass < 3; ++pass) cache.misses_in(hot);
  for (PageId page = 1000; page < 2000; ++page) cache.access(page);
  EXPECT_EQ(cache.misses_in(hot), 0);
}

/// The two evictors that follow hints where there are any.
class FollowingHints : public testing::TestWithParam<std::string> {};

INSTANTIATE_TEST_SUITE_P(Each, FollowingHints, testing::Values("hints", "auto"),
                         [](const auto& each) { return each.param; });

TEST_P(FollowingHints, IsOptimalWithTrueNextUses) {
  for (uint64_t seed = 0; seed < 20; ++seed) {
    const auto pages = random_pages(500, 30, seed);
    ModelCache cache({GetParam(), "none"}, 8);
    for (auto now = pages.begin(); now != pages.end(); ++now) {
      const auto next = std::find(now + 1, pages.end(), *now);
      cache.access(*now,
                   {.next_use = next == pages.end() ? kNever : static_cast<Time>(next - pages.begin()) + 1});
    }
    EXPECT_EQ(cache.misses, reference::opt(pages, 8)) << "seed " << seed;
  }
}

TEST(HintFollower, IsItsBaseWithoutHints) {
  const auto pages = random_pages(5000, 300, 1);
  EXPECT_EQ(ModelCache({"hints", "none"}, 100).misses_in(pages),
            ModelCache({"lru", "none"}, 100).misses_in(pages));
}

TEST_P(FollowingHints, LetsGoOfPagesThatDidNotComeWhenPredicted) {
  ModelCache cache({GetParam(), "none"}, 100);
  for (PageId page = 1000; page < 1100; ++page) cache.access(page, {.next_use = 150});
  cache.misses_in(random_pages(2000, 90, 1));
  EXPECT_EQ(cache.misses_in(random_pages(2000, 90, 2)), 0);
}

TEST_P(FollowingHints, IsOptimalWithAHintedSequenceAlone) {
  const auto pages = random_pages(5000, 200, 3);
  ModelCache cache({GetParam(), "none"}, 50);
  sequence(cache, pages);
  EXPECT_EQ(cache.misses_in(pages), reference::opt(pages, 50));
}

TEST(HintedSequence, WithOneSwapLeavesNoMiss) {
  const auto pages = random_pages(5000, 2000, 4);
  ModelCache cache({"auto", "hints", 1}, 50);
  sequence(cache, pages);
  EXPECT_EQ(cache.misses_in(pages), 0);
  EXPECT_EQ(cache.wasted, 0);
  EXPECT_EQ(cache.engine.sequence(0).pending(), 0);
}

TEST(HintedSequence, MakesRoomBehindAReaderThatSkips) {
  std::vector<PageId> pages(1000);
  std::iota(pages.begin(), pages.end(), 0);
  ModelCache cache({"auto", "hints"}, 50);
  sequence(cache, pages);
  EXPECT_EQ(cache.engine.sequence(0).make_room(1000), 0);
  for (PageId page = 1; page < 900; page += 2) cache.access(page);
  // The 128 steps just behind the reader are kept.
  EXPECT_EQ(cache.engine.sequence(0).make_room(1000), 900 - 128);
}

TEST(Swaps, BoundThePrefetchesBetweenTwoAccesses) {
  for (const uint32_t swaps : {0, 1, 3}) {
    ModelCache cache({"lru", "next+runs", swaps}, 1000);
    for (const PageId start : random_pages(100, 100'000, 5)) {
      for (PageId page = start; page < start + 20; ++page) {
        const uint64_t before = cache.prefetched;
        cache.access(page);
        ASSERT_LE(cache.prefetched - before, swaps);
      }
    }
    // With any swaps, a run misses only its first page, and one of the 100 runs finds even that resident.
    EXPECT_EQ(cache.misses, swaps == 0 ? 2000 : 99) << swaps;
  }
}

TEST(Swaps, NeverEvictAPageThatIsExpectedSooner) {
  ModelCache cache({"hints", "none", 4}, 2);
  cache.access(1, {.next_use = 5});
  cache.access(2, {.next_use = 9});
  Engine::Proposal late{.pages = {7, 1}, .due = 10};
  EXPECT_EQ(cache.engine.offer(late), Engine::Verdict::refused);
  Engine::Proposal sooner{.pages = {7, 1}, .due = 8};
  EXPECT_EQ(cache.engine.offer(sooner), Engine::Verdict::done);
  EXPECT_TRUE(cache.has(1) && cache.has(7));
}

TEST(Engine, FindsNoFrameWhileAllAreHeld) {
  ModelCache cache({"lru", "none"}, 2);
  for (const PageId page : {1, 2}) cache.engine.hold(cache.engine.access({.page = page}).frame);
  EXPECT_EQ(cache.engine.access({.page = 3}).frame, kNoFrame);
  cache.engine.release(cache.engine.find(2));
  cache.access(3);
  EXPECT_TRUE(cache.has(1) && cache.has(3));
}

/// Everything that the daemon does to an engine, at random. ModelCache checks each decision.
TEST(Engine, StaysConsistentUnderEveryLiveEvictor) {
  std::vector<std::string> names = example_evictors();
  names.insert(names.end(), {"combined:mark0+auto", "combined:mustache:lz+arc"});
  for (const std::string& name : names) {
    SCOPED_TRACE(name);
    ModelCache cache(
        {.evict = name, .prefetch = "auto+next+lp:markov1", .models = {.horizon = 4, .futures = 2}}, 0);
    Engine& engine = cache.engine;
    std::mt19937_64 random(1);
    std::vector<FrameId> held;
    for (int step = 0; step < (test::kSanitized ? 4000 : 30'000) && !HasFailure(); ++step) {
      const PageId page = random() % 120;
      const FrameId frame = engine.find(page);
      const Hint hint{random() % 2 * (engine.now() + random() % 200), random() % 5 == 0, random() % 5 == 0};
      const uint64_t choice = random() % 100;
      if (choice < 60)
        cache.access(page, hint);
      else if (choice < 68)
        engine.hint(page, hint);
      else if (choice < 76 && frame != kNoFrame)
        engine.hold(held.emplace_back(frame));
      else if (choice < 86 && !held.empty())
        engine.release(held.back()), held.pop_back();
      else if (choice < 92 && frame != kNoFrame)
        engine.drop(frame);
      else if (choice == 92)
        engine.resize(static_cast<uint32_t>(random() % 50));
      else if (choice == 93)
        sequence(cache, random_pages(30, 120, step));
      else if (choice == 94)
        engine.request_prefetch({page, 5}, 0);
      else if (choice == 95)
        engine.forget(0);
      ASSERT_EQ(engine.resident(), cache.frames.size());
    }
    for (const FrameId frame : held) engine.release(frame);
    EXPECT_EQ(engine.resident() + engine.free_frames(), engine.capacity());
  }
}

}  // namespace
}  // namespace pagecast::test
