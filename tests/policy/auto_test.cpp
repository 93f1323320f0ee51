#include <algorithm>
#include <functional>
#include <numeric>

#include "base/random.hpp"
#include "base/units.hpp"
#include "policy/hinted_sequence.hpp"
#include "policy/model_cache.hpp"
#include "predict/math/vectors.hpp"

namespace pagecast::test {
namespace {

using Pages = std::vector<PageId>;

Pages pages_of(size_t count, const std::function<PageId(uint64_t)>& page_at) {
  Pages pages(count);
  for (size_t i = 0; i < count; ++i) pages[i] = page_at(i);
  return pages;
}

/// The `index`-th of some pages that lie far apart in one file.
PageId scattered(uint64_t index) { return index_of(mix(index + 1)); }

TEST(AutoEviction, KeepsPartOfALoopThatIsTooLarge) {
  ModelCache cache({"auto", "none"}, 1000);
  const Pages loop = pages_of(1250, scattered);
  for (int pass = 0; pass < 3; ++pass) cache.misses_in(loop);
  // OPT misses 250 of them, and LRU all.
  for (int pass = 0; pass < 20; ++pass) EXPECT_LT(cache.misses_in(loop), 320) << pass;
}

TEST(AutoEviction, KeepsAHotSetThroughScans) {
  ModelCache cache({"auto", "none"}, 1000);
  const Pages hot = pages_of(700, scattered);
  uint64_t misses = 0;
  for (uint64_t round = 0; round < 10; ++round) {
    misses = cache.misses_in(hot);
    cache.misses_in(pages_of(3000, [&](uint64_t i) { return 3000 * round + i; }));
  }
  EXPECT_EQ(misses, 0);
}

TEST(AutoEviction, KeepsAHotSetThroughTheFirstScanThatItSees) {
  for (const uint32_t frames : {1200, 12'000}) {
    for (const char* prefetch : {"none", "auto"}) {
      for (const uint64_t visits : {3, 20}) {
        ModelCache cache({"auto", prefetch}, frames);
        const Pages hot = pages_of(frames / 3, scattered);
        Random random(1);
        cache.misses_in(hot);
        cache.misses_in(
            pages_of(visits * hot.size(), [&](uint64_t) { return hot[random.below(hot.size())]; }));
        cache.misses_in(pages_of(10 * size_t{frames}, [](uint64_t i) { return page_id(1, i); }));
        const auto kept = std::ranges::count_if(hot, [&](PageId page) { return cache.has(page); });
        EXPECT_GE(ratio(kept, hot.size()), 0.9) << frames << " frames, " << prefetch << ", " << visits;
      }
    }
  }
}

TEST(AutoEviction, RecoversAfterTheWorkingSetChanges) {
  ModelCache ours({"auto", "none"}, 1000);
  Random random(1);
  for (uint64_t era = 0; era < 6; ++era) {
    const auto draw = [&](size_t count) {
      return pages_of(count, [&](uint64_t) { return scattered(1000 * era + random.below(900)); });
    };
    // LRU needs 900 misses for that.
    EXPECT_LT(ours.misses_in(draw(20'000)), 1900) << era;
    EXPECT_EQ(ours.misses_in(draw(100'000)), 0) << era;
  }
}

TEST(AutoEviction, MakesTheSameChoicesOnThePortablePath) {
  if (!has_avx2()) GTEST_SKIP() << "this processor has only the portable path";
  Random random(1);
  const Pages pages = pages_of(50'000, [&](uint64_t) { return random.below(1 + random.below(3000)); });
  std::vector<std::map<FrameId, PageId>> contents;
  for (const bool avx2 : {false, true}) {
    use_avx2 = avx2;
    ModelCache cache({"auto", "auto"}, 300);
    cache.misses_in(pages);
    contents.push_back(cache.frames);
  }
  EXPECT_TRUE(contents[0] == contents[1]);
}

struct Pattern {
  std::string name;
  std::function<PageId(uint64_t)> page_at;
  uint64_t warm_up = 2000;
};

class AutoPrefetch : public testing::TestWithParam<Pattern> {};

TEST_P(AutoPrefetch, LeavesFewMissesAndWastesLittle) {
  for (const uint32_t lead : {0, 256}) {
    ModelCache cache({"auto", "auto"}, 4096);
    cache.engine.set_lead(lead);
    const Pattern& pattern = GetParam();
    cache.misses_in(pages_of(pattern.warm_up, pattern.page_at));
    const uint64_t before = cache.prefetched;
    const Pages pages = pages_of(20'000, [&](uint64_t i) { return pattern.page_at(pattern.warm_up + i); });
    EXPECT_LT(cache.misses_in(pages), 50) << "lead " << lead;
    EXPECT_LT(cache.prefetched - before, 20'100) << "lead " << lead;
  }
}

constexpr PageId kHigh = 1 << 30;

INSTANTIATE_TEST_SUITE_P(
    Each, AutoPrefetch,
    testing::Values(Pattern{"forward", [](uint64_t i) { return i; }},
                    Pattern{"backward", [](uint64_t i) { return kHigh - i; }},
                    Pattern{"stride", [](uint64_t i) { return 17 * i; }},
                    Pattern{"falling_stride", [](uint64_t i) { return kHigh - 1000 * i; }},
                    Pattern{"deltas", [](uint64_t i) { return 100 * (i / 3) + (i % 3) * (i % 3) * 7; }},
                    Pattern{"swapped_pairs", [](uint64_t i) { return mix(i / 2) % 4 == 0 ? i ^ 1 : i; }},
                    Pattern{"shuffled_in_fours", [](uint64_t i) { return i ^ mix(i / 4) % 4; }},
                    Pattern{"strides_in_turn",
                            [](uint64_t i) { return i % 3 * kHigh + i / 3 * (5 + i % 3); }},
                    Pattern{"runs_in_many_files",
                            [](uint64_t i) { return page_id(static_cast<FileId>(i % 100), i / 100); }},
                    Pattern{"same_order_across_files",
                            [](uint64_t i) {
                              return page_id(static_cast<FileId>(mix(i % 10'000) % 50),
                                             scattered(i % 10'000));
                            },
                            11'000}),
    [](const auto& each) { return each.param.name; });

TEST(AutoPrefetchOf, RandomReadsWastesUnderTwoPagesInAThousand) {
  Random random(1);
  for (const uint64_t universe : {2000, 20'000, 1'000'000}) {
    for (const bool skewed : {false, true}) {
      ModelCache cache({"auto", "auto"}, 1000);
      cache.misses_in(pages_of(200'000, [&](uint64_t) {
        return skewed ? scattered(random.below(1 + random.below(1 + random.below(universe))))
                      : random.below(universe);
      }));
      EXPECT_LT(ratio(cache.wasted, cache.misses + cache.prefetched), 0.002) << universe << ", " << skewed;
    }
  }
}

TEST(AutoPrefetchOf, ARunStartsAgainAfterLongRandomReads) {
  ModelCache cache({"auto", "auto"}, 1000);
  cache.misses_in(pages_of(100'000, scattered));
  EXPECT_LT(cache.misses_in(pages_of(5000, std::identity())), 10);
}

TEST(AutoPrefetchOf, TwoClientsFollowsEachOnesOwnOrder) {
  ModelCache cache({"auto", "auto"}, 500);
  Random random(1);
  std::array<uint64_t, 2> done{};
  uint64_t misses = 0;
  for (int i = 0; i < 30'000; ++i) {
    const auto source = static_cast<SourceId>(random.below(2));
    const bool hit =
        cache.engine.access({.page = scattered(2 * (done[source]++ % 3000) + source), .source = source}).hit;
    cache.engine.prefetch();
    misses += i >= 10'000 && !hit ? 1 : 0;
  }
  EXPECT_EQ(misses, 0);
}

/// One client loops over most of the cache while another streams past with hints of the test's choosing.
class TwoClients : public testing::Test {
 protected:
  static constexpr uint64_t kHot = 600;

  /// The first client's misses.
  uint64_t run(uint64_t rounds, const std::function<Hint()>& hint) {
    uint64_t misses = 0;
    for (uint64_t i = 0; i < rounds * kHot; ++i) {
      misses += cache.engine.access({.page = scattered(i % kHot), .source = 1}).hit ? 0 : 1;
      for (int each = 0; each < 4; ++each)
        cache.engine.access({.page = streamed++, .hint = hint(), .source = 2});
    }
    return misses;
  }

  void SetUp() override {
    run(20, [] { return Hint(); });
    ASSERT_LT(run(5, [] { return Hint(); }), 10);
  }

  ModelCache cache{{"auto", "none"}, 1000};
  PageId streamed = page_id(1, 0);
};

TEST_F(TwoClients, OneThatClaimsEveryPageSoonDoesNotEmptyTheOthersCache) {
  EXPECT_LT(run(20, [&] { return Hint{.next_use = cache.engine.now() + 900}; }), kHot / 8);
}

TEST_F(TwoClients, OneThatDiscardsTheOthersPagesIsSoonIgnored) {
  uint64_t count = 0;
  EXPECT_LT(run(20,
                [&] {
                  cache.engine.hint(scattered(mix(++count) % kHot), {.discard = true}, 2);
                  return Hint();
                }),
            kHot / 2);
}

TEST_F(TwoClients, OneWithAFalseSequenceDoesNotEmptyTheOthersCache) {
  std::vector<PageRun> never_read(5000);
  for (uint64_t i = 0; i < never_read.size(); ++i) never_read[i] = {page_id(2, 3 * i), 1};
  cache.engine.sequence(2).append(never_read);
  EXPECT_EQ(run(20, [] { return Hint(); }), 0);
}

TEST(Trust, IsLostByBadHintsAndRegainedByGoodOnes) {
  Random random(1);
  const Pages pages = pages_of(90'000, [&](uint64_t) { return random.below(300); });
  std::vector<Time> next(pages.size());
  std::map<PageId, Time> upcoming;
  for (size_t i = pages.size(); i-- > 0;)
    next[i] = std::exchange(upcoming.try_emplace(pages[i], 100'000).first->second, i + 1);

  ModelCache cache({"auto", "none"}, 100);
  std::array<uint64_t, 3> misses{};
  for (size_t i = 0; i < pages.size(); ++i) {
    const size_t third = i / 30'000;
    misses[third] +=
        cache.access(pages[i], {.next_use = third == 1 ? 2 * i + 100'000 - next[i] : next[i]}) ? 0 : 1;
  }
  // With no hints, two reads in three miss.
  EXPECT_LT(misses[0], 10'000);
  EXPECT_LT(misses[1], 20'000 * 101 / 100);
  EXPECT_LT(misses[2], misses[0] * 101 / 100);
}

}  // namespace
}  // namespace pagecast::test
