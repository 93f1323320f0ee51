#include "monitor/advice.hpp"

#include <gmock/gmock.h>

#include "base/random.hpp"
#include "base/units.hpp"
#include "monitor/prefetch_model.hpp"
#include "monitor/verdict.hpp"

namespace pagecast::test {
namespace {

/// One thread on a made-up machine, whose times are known exactly. It works for `own_work` before each read,
/// and a miss then takes 100 us.
class Advising : public testing::Test, public Trials {
 protected:
  using Action = Advice::Action;
  using Cause = Advice::Cause;
  using Seen = Observation::Kind;

  static constexpr Nanos kMiss = 100 * kMicrosecond;

  std::optional<DeviceCost> device(uint64_t /*pages*/) override { return ++trials, device_cost; }
  std::optional<HitCost> hits() override { return ++trials, hit_cost; }

  void hit(uint64_t page) {
    work(own_work);
    report(Seen::read, {page, 1});
  }

  void miss(uint64_t page, uint64_t fetched = 1) {
    work(own_work);
    if (mapped) report(Seen::fault, {page, 1});
    report(Seen::insert, {page, fetched});
    report(Seen::block);
    time += kMiss;
    report(Seen::block_done);
    report(mapped ? Seen::fault : Seen::read, {page, mapped ? 0U : 1U});
  }

  void scan(uint64_t pages) {
    for (uint64_t page = 0; page < pages; ++page) page % 32 == 0 ? miss(page, 32) : hit(page);
  }

  void evict_all(uint64_t pages) { report(Seen::remove, {0, pages}); }

  void work(Nanos duration) {
    time += duration;
    processor_time += duration;
  }

  Advice advice() {
    circumstances.elapsed = time;
    return advise(monitor, circumstances, *this);
  }

  Verdict verdict(const Target& target, const std::vector<std::string>& program) {
    return make_verdict(monitor, circumstances, advice(), target, program);
  }

  Monitor monitor{12};
  Circumstances circumstances{
      .reader = {.memory = kGiB, .cache_room = kGiB, .limited = true, .takes_shim = true},
      .whole_program = true};
  std::optional<DeviceCost> device_cost = DeviceCost{kMiss, {10 * kMicrosecond, 0}, {20 * kMicrosecond, 0}};
  std::optional<HitCost> hit_cost = HitCost{.call = 1000, .probe = 500, .copy = 100, .cacheable = true};
  Nanos own_work = 25 * kMicrosecond;
  bool mapped = false;
  Nanos time = 1;
  Nanos processor_time = 0;
  int trials = 0;

 private:
  void report(Seen kind, PageRun pages = {}) {
    monitor.observe(std::array{Observation{.kind = kind,
                                           .pread = kind == Seen::read,
                                           .process = 1,
                                           .thread = 1,
                                           .file = 0,
                                           .time = time,
                                           .length = pages.count << 12,
                                           .pages = pages,
                                           .processor_time = processor_time,
                                           .done_at = time}});
  }
};

TEST_F(Advising, PromisesTheTimeThatAStrideWaits) {
  for (uint64_t i = 1; i <= 3000; ++i) miss(7 * i);
  EXPECT_EQ(advice().action, Action::run);
  EXPECT_NEAR(advice().speedup, 5, 0.05);
  const Verdict said = verdict({}, {"cat", "it's", "a b"});
  EXPECT_EQ(said.command_line(), R"(pagecast run -- cat 'it'\''s' 'a b')");
  EXPECT_THAT(said.advice_text, testing::EndsWith("Expect it to be about 5.0 times as fast."));
  EXPECT_THAT(said.findings[0], testing::HasSubstr("80.0% of that"));

  // The device can now do only two reads in the time of one.
  device_cost->in_burst.wall = kMiss / 2;
  EXPECT_NEAR(advice().speedup, 2.5, 0.05);
  device_cost->in_burst.wall = kMiss;
  EXPECT_EQ(advice().action, Action::nothing);
  device_cost.reset();
  EXPECT_THAT(verdict({}, {"cat"}).advice_text, testing::HasSubstr("guess"));
}

TEST_F(Advising, SteersWhatTheShimCannotReach) {
  for (uint64_t i = 1; i <= 3000; ++i) miss(7 * i);
  circumstances.reader.takes_shim = false;
  EXPECT_EQ(verdict({}, {"static"}).command_line(), "sudo pagecast attach --steer -- static");
  circumstances.reader.takes_shim = true;
  circumstances.whole_program = false;
  EXPECT_EQ(verdict({.pids = {7}}, {}).command_line(), "sudo pagecast attach --steer --pid 7");
}

TEST_F(Advising, SteersFaults) {
  mapped = true;
  for (uint64_t i = 1; i <= 3000; ++i) miss(37 * i);
  EXPECT_EQ(advice().action, Action::steer);
  EXPECT_NEAR(advice().speedup, 5, 0.05);
}

TEST_F(Advising, CountsTheLearningOfARepeatedOrder) {
  for (int pass = 0; pass < 3; ++pass) {
    for (uint64_t i = 0; i < 20'000; ++i) miss(1 + mix(i) % 1'000'000);
    evict_all(1'000'001);
  }
  EXPECT_EQ(advice().cause, Cause::learnable_order);
  EXPECT_NEAR(advice().speedup, 4.6, 0.5);
  EXPECT_NEAR(advice().overall_speedup, 3 * 125.0 / (125 + 2 * 25), 0.15);
}

TEST_F(Advising, AsksForHintsWhereThereIsNoOrder) {
  for (uint64_t i = 0; i < 3000; ++i) miss(1 + mix(i) % 10'000'000);
  EXPECT_EQ(advice().action, Action::hints);
  EXPECT_NEAR(advice().speedup, 5, 0.1);
  EXPECT_THAT(verdict({}, {"db"}).advice_text, testing::HasSubstr("pagecast.ahead"));
  EXPECT_THAT(verdict({}, {"db"}).command, testing::IsEmpty());
}

TEST_F(Advising, AsksForMemoryWherePagesComeBackInNoOrder) {
  circumstances.reader.memory = circumstances.reader.cache_room = 4 * kMiB;
  Random random(1);
  for (int i = 0; i < 15'000; ++i) miss(1 + random.below(2048));
  EXPECT_EQ(advice().action, Action::memory);
  EXPECT_THAT(advice().size, testing::AllOf(testing::Gt(8 * kMiB), testing::Le(12 * kMiB)));
}

TEST_F(Advising, TurnsWastedReadaheadOff) {
  circumstances.reader.memory = circumstances.reader.cache_room = 4 * kMiB;
  device_cost->alone = kMiss / 4;
  for (uint64_t i = 0; i < 3000; ++i) miss(1 + mix(i) % 10'000'000, 8);
  EXPECT_EQ(advice().cause, Cause::wasted_readahead);
  EXPECT_NEAR(advice().speedup, 2.5, 0.05);
}

TEST_F(Advising, KeepsPartOfALoopOnlyIfTheRunIsLongEnough) {
  circumstances.reader = {.memory = 8 * kMiB, .cache_room = 8 * kMiB};
  own_work = 100;
  hit_cost.reset();
  for (int pass = 0; pass < 6; ++pass) scan(3072);
  EXPECT_EQ(advice().action, Action::steer);
  // Nine tenths of the memory hold 60% of the loop.
  EXPECT_NEAR(advice().speedup, 103.2 / (3.2 + 40), 0.05);
  circumstances.probe_loading = kSecond;
  EXPECT_EQ(advice().action, Action::memory);
  EXPECT_THAT(verdict({}, {"wc"}).findings, testing::Contains(testing::HasSubstr("too short")));
}

TEST_F(Advising, ServesAHotSetFromTheManagedCacheIfThatCanTakeIt) {
  own_work = 1600;
  Random random(1);
  for (int i = 0; i < 130'000; ++i) hit(random.below(200));
  EXPECT_EQ(advice().cause, Cause::hot_set);
  EXPECT_NEAR(advice().speedup, 1100.0 / 300, 0.05);
  EXPECT_THAT(verdict({}, {"db"}).command,
              testing::ElementsAre("pagecast", "run", "--cache-size", "1MiB", "--", "db"));
  hit_cost->cacheable = false;
  EXPECT_EQ(advice().cause, Cause::little_waiting);
}

TEST_F(Advising, PromisesNoHitThatIsFasterThanItsCopy) {
  // The calls were quicker during the watch than in the trial.
  own_work = 1200;
  Random random(1);
  for (int i = 0; i < 130'000; ++i) hit(random.below(200));
  EXPECT_NEAR(advice().speedup, 800.0 / 200, 0.05);
}

TEST(PrefetchModel, ForeseesNoReadOfAFileThatWasNeverSeen) {
  PrefetchModel model;
  for (FileId file = 1; file < 30'000; ++file) ASSERT_FALSE(model.foresaw({page_id(file, 0), 2}, 1)) << file;
}

TEST_F(Advising, MakesNoTrialForAProgramThatComputes) {
  own_work = 5 * kMillisecond;
  for (uint64_t i = 1; i <= 1000; ++i) miss(7 * i);
  EXPECT_EQ(verdict({}, {"solver"}).advice_text,
            "Nothing will help: it spends little of its time waiting for a device.");
  EXPECT_EQ(trials, 0);
}

TEST_F(Advising, LeavesAFirstScanToTheKernel) {
  own_work = 100;
  scan(32'000);
  EXPECT_EQ(advice().action, Action::nothing);
  EXPECT_EQ(advice().cause, Cause::scan);
}

TEST_F(Advising, CountsSleepAgainstAWholeProgramButNotAgainstAServer) {
  for (uint64_t i = 1; i <= 3000; ++i) {
    miss(7 * i);
    if (i % 100 == 0) time += kSecond;
  }
  EXPECT_EQ(advice().cause, Cause::short_run);
  circumstances.whole_program = false;
  EXPECT_NEAR(advice().speedup, 5, 0.05);
  EXPECT_NEAR(advice().overall_speedup, 1.01, 0.005);
}

}  // namespace
}  // namespace pagecast::test
