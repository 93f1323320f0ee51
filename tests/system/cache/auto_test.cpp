// `auto` on public traces, and in a real daemon.

#include "common/hash.hpp"
#include "replay/simulation.hpp"
#include "support/rig.hpp"
#include "trace/open.hpp"

namespace pagecast::test {
namespace {

TEST(PublicTraces, ShowAutoFollowingTrueHintsAndIgnoringFalseOnes) {
  for (const char* name :
       {"P3.lis.zst", "multi2.trace.gz", "sprite.trace.gz", "cloudPhysicsIO.oracleGeneral.bin.zst"}) {
    const auto path = public_trace(name);
    if (!path) GTEST_SKIP() << name << " is not here (set PAGECAST_TRACES)";
    for (const double percent : {1, 10}) {
      SimulationOptions options{.sizes = {{.percent = percent}}, .evict = {"auto"}};
      const RunResult alone = simulate(*open_trace({{*path}}), options).runs.at(0);
      EXPECT_GT(alone.gap_closed, 0) << name;
      options.predictions = parse_prediction_sources("perfect,inverted,flip:1,1");
      const auto runs = simulate(*open_trace({{*path}}), options).runs;
      EXPECT_GE(runs.at(0).gap_closed, 0.95) << name;
      for (const size_t inverted : {1, 2})
        EXPECT_LE(ratio(runs.at(inverted).counts.misses, alone.counts.misses), 1.05) << name;
    }
  }
}

using Auto = Rig;

TEST_F(Auto, PrefetchesStridesBackwardReadsAndARepeatedOrder) {
  start(4 * kMiB);
  const Sample sample = make_file(64 * kMiB);
  const File file(sample.path);
  const auto miss_ratio = [&](const std::vector<Range>& order) {
    const uint64_t before = file.stats().misses;
    EXPECT_TRUE(reads_right(file, sample, order));
    return ratio(file.stats().misses - before, order.size());
  };
  std::vector<Range> order = in_order(0, sample.pages());
  std::erase_if(order, [](const Range& range) { return range.offset / kPage % 5 != 0; });
  EXPECT_LT(miss_ratio(order), 0.1) << "stride";
  order = in_order(0, 4000);
  std::ranges::reverse(order);
  EXPECT_LT(miss_ratio(order), 0.1) << "backward";
  order = shuffled(6000);
  EXPECT_GT(miss_ratio(order), 0.7) << "new order";
  EXPECT_LT(miss_ratio(order), 0.1) << "same order";
  EXPECT_LT(count("/prefetch_wasted"), count("/prefetched") / 10);
}

TEST_F(Auto, ReadsAScanThatIsSlightlyOutOfOrderInLargePieces) {
  start(32 * kMiB);
  for (const uint64_t group : {2, 8}) {
    const Sample sample = make_file(32 * kMiB);
    std::vector<Range> order = in_order(0, sample.pages());
    for (uint64_t i = 0; i < order.size(); ++i) order[i].offset = (i ^ mix(i / group) % group) * kPage;
    const uint64_t before = count("/device_reads");
    EXPECT_TRUE(reads_right(File(sample.path), sample, order));
    EXPECT_LT(count("/device_reads") - before, order.size() / 20) << "in groups of " << group;
  }
}

TEST_F(Auto, KeepsAHotSetThroughAScanOfTenTimesTheCache) {
  start(6 * kMiB);
  const Sample hot = make_file(2 * kMiB);
  const Sample scanned = make_file(60 * kMiB);
  const File file(hot.path);
  for (const uint64_t seed : {1, 2, 3}) EXPECT_TRUE(reads_right(file, hot, shuffled(hot.pages(), seed)));
  EXPECT_TRUE(reads_right(File(scanned.path), scanned, in_order(0, scanned.pages())));
  const uint64_t before = file.stats().hits;
  EXPECT_TRUE(reads_right(file, hot, shuffled(hot.pages(), 4)));
  EXPECT_GE(ratio(file.stats().hits - before, hot.pages()), 0.9);
}

TEST_F(Auto, KeepsMostOfALoopThatIsTooLarge) {
  start(4 * kMiB);
  const Sample sample = make_file(5 * kMiB);
  const File file(sample.path);
  const auto loop = in_order(0, sample.pages());
  for (int pass = 0; pass < 3; ++pass) EXPECT_TRUE(reads_right(file, sample, loop));
  const uint64_t before = count("/device_bytes");
  for (int pass = 0; pass < 4; ++pass) EXPECT_TRUE(reads_right(file, sample, loop));
  EXPECT_LT(count("/device_bytes") - before, 4 * sample.size / 2);
}

}  // namespace
}  // namespace pagecast::test
