#include "monitor/monitor.hpp"

#include "base/units.hpp"
#include "monitor/verdict.hpp"
#include "replay/simulating.hpp"

namespace pagecast::test {
namespace {

using Kind = Observation::Kind;

Observation event(Kind kind, uint64_t first, uint64_t count = 1) {
  return {.kind = kind,
          .write = kind == Kind::write,
          .process = 1,
          .thread = 1,
          .file = 0,
          .pages = {first, count}};
}

std::string_view pattern_of(const std::function<uint64_t(uint64_t)>& page_at) {
  Monitor monitor(12);
  for (uint64_t i = 0; i < 30'000; ++i) monitor.observe(std::array{event(Kind::read, page_at(i))});
  return monitor.files().at(0).pattern.name();
}

TEST(Monitor, NamesThePattern) {
  EXPECT_EQ(pattern_of([](uint64_t i) { return i; }), "sequential");
  EXPECT_EQ(pattern_of([](uint64_t i) { return i % 10'000; }), "loop");
  EXPECT_EQ(pattern_of([](uint64_t i) { return 7 * i; }), "stride");
  EXPECT_EQ(pattern_of([](uint64_t i) { return 50'000 - i; }), "stride");
  EXPECT_EQ(pattern_of([](uint64_t i) { return mix(i % 10'000) % 1'000'000; }), "repeat");
  EXPECT_EQ(pattern_of([](uint64_t i) { return mix(i) % 1000; }), "random");
}

TEST(Monitor, TakesAScanThatIsSlightlyOutOfOrderForAScan) {
  EXPECT_EQ(pattern_of([](uint64_t i) { return i ^ 1; }), "sequential");
  EXPECT_EQ(pattern_of([](uint64_t i) { return (i % 10'000) ^ 1; }), "loop");
  for (const uint64_t group : {4, 16, 64})
    EXPECT_EQ(pattern_of([&](uint64_t i) { return i ^ mix(i / group) % group; }), "sequential") << group;
  EXPECT_EQ(pattern_of([](uint64_t i) { return 2 * i; }), "stride");
  EXPECT_NE(pattern_of([](uint64_t i) { return mix(i) % 100; }), "sequential");
  EXPECT_EQ(pattern_of([](uint64_t i) { return 50 * i + mix(i) % 50; }), "random");
}

TEST(Monitor, TakesAScanThatThreadsShareForAScan) {
  Monitor monitor(12);
  for (uint64_t i = 0; i < 5000; ++i) {
    Observation read = event(Kind::read, i ^ 1);
    read.thread = 1 + mix(i) % 4;
    monitor.observe(std::array{read});
  }
  EXPECT_EQ(monitor.files().at(0).pattern.name(), "sequential");
}

TEST(Monitor, TellsHitsFromMissesAndReadaheadInEitherOrderOfEvents) {
  Monitor monitor(12);
  monitor.observe(std::array{event(Kind::insert, 0, 8), event(Kind::read, 0, 2),   // 2 misses, and 6 ahead
                             event(Kind::read, 2, 3), event(Kind::read, 0, 3),     // 3 of those used; 3 hits
                             event(Kind::remove, 0, 7),                            // 2 wasted, and 1 left
                             event(Kind::fault, 100), event(Kind::insert, 98, 4),  // 1 miss, and 3 ahead
                             event(Kind::write, 200, 2), event(Kind::insert, 200, 2),  // neither
                             event(Kind::direct, 300, 5)});
  EXPECT_THAT(monitor.total().kernel, testing::FieldsAre(3, 3, 3, 2, 4, 2));
  EXPECT_EQ(monitor.processes().at(1).kernel.readahead_wasted, 2);
  EXPECT_EQ(monitor.total().accesses, 14);
}

TEST(Monitor, EstimatesTheWorkingSet) {
  for (const uint64_t pages : {1, 30, 3000, 1'000'000}) {
    DistinctPages distinct;
    for (uint64_t i = 0; i < 2 * pages; ++i) distinct.add(i % pages);
    EXPECT_NEAR(ratio(distinct.estimate(), pages), 1, 0.08) << pages;
  }
}

TEST(Monitor, CreditsPagecastWhereItsEvictionWins) {
  Monitor monitor(12);
  Random random(1);
  for (uint64_t i = 0; i < 200'000; ++i)
    monitor.observe(std::array{event(Kind::read, i % 2 == 0 ? random.below(1500) : 10'000 + i)});
  EXPECT_THAT(make_verdict(monitor, {.reader = {8 * kMiB}}, {}, {}, {}).findings,
              testing::Contains(testing::ContainsRegex("eviction would save [23][0-9]%")));
  EXPECT_THAT(make_verdict(Monitor(12), {.reader = {kGiB}}, {}, {}, {}).advice_text,
              testing::HasSubstr("No reads"));
}

TEST(ShadowCaches, KeepTheirMissRatiosWhenHurried) {
  ShadowCaches calm("lru", 256, 10);
  ShadowCaches hurried("lru", 256, 10);
  Random random(1);
  for (uint64_t i = 0; i < 200'000; ++i) {
    const PageId page = random.below(2000);
    hurried.set_hurried(i / 10'000 % 2 == 1);
    calm.access(page, false);
    hurried.access(page, false);
  }
  ASSERT_EQ(hurried.curve().size(), calm.curve().size());
  for (const CurvePoint& point : calm.curve())
    EXPECT_NEAR(miss_ratio_at(hurried.curve(), point.cache_pages), point.miss_ratio, 0.02);
}

}  // namespace
}  // namespace pagecast::test
