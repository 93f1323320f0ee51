#include "monitor/monitor.hpp"

#include <sys/sysmacros.h>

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
  const double saved =
      1 - miss_ratio_at(monitor.auto_curve(), 2048) / miss_ratio_at(monitor.lru_curve(), 2048);
  EXPECT_NEAR(saved, 0.3, 0.1);
}

TEST(Monitor, SaysSoIfItSawNothing) {
  EXPECT_THAT(make_verdict(Monitor(12), {.reader = {kGiB}}, {}, {}).advice.text,
              testing::HasSubstr("No reads"));
}

TEST(Readers, TellOwnCodeFromInstalledSoftware) {
  EXPECT_TRUE(looks_like_own_code("/home/ada/app/build/loader", {"loader"}));
  EXPECT_TRUE(looks_like_own_code("/usr/bin/python3.11", {"python3", "-u", "train.py"}));
  EXPECT_FALSE(looks_like_own_code("/usr/bin/python3.11", {"python3", "/usr/bin/borg"}));
  EXPECT_FALSE(looks_like_own_code("/usr/bin/python3.11", {"python3", "-m", "pip"}));
  EXPECT_FALSE(looks_like_own_code("/usr/sbin/mariadbd", {"mariadbd"}));
  EXPECT_FALSE(looks_like_own_code("/home/ada/jdk/bin/javac", {"javac"}));
}

TEST(Readers, KeepTheTightestLimitsOfEitherVersionOfCgroups) {
  std::map<uint64_t, Rates> limits;
  add_io_limits("8:16 rbps=2097152 wbps=max riops=max wiops=120\n", nullptr, limits);
  add_io_limits("8:16 rbps=4194304 wbps=1 riops=500 wiops=max\n", nullptr, limits);
  add_io_limits("7:0 300\n", &Rates::operations, limits);
  EXPECT_THAT(limits.at(makedev(8, 16)), testing::FieldsAre(500, 2097152));
  EXPECT_THAT(limits.at(makedev(7, 0)), testing::FieldsAre(300, 0));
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
