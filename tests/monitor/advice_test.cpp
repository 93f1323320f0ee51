#include "monitor/advice.hpp"

#include <gmock/gmock.h>

#include "base/random.hpp"
#include "base/units.hpp"
#include "monitor/prefetch_model.hpp"
#include "monitor/verdict.hpp"

namespace pagecast::test {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::Field;
using testing::Gt;
using testing::HasSubstr;
using testing::Le;

/// One thread at a time on a made-up machine, whose times are known exactly. It works for `own_work` before
/// each read, and a miss then takes what `device_cost` says.
class Advising : public testing::Test, public Trials {
 protected:
  using Action = Remedy::Action;
  using Cause = Remedy::Cause;
  using Seen = Observation::Kind;

  std::optional<DeviceCost> device() override {
    return ++trials, can_be_tried ? std::optional(device_cost) : std::nullopt;
  }
  std::optional<HitCost> hits() override { return ++trials, hit_cost; }
  std::pair<std::string, uint64_t> describe(FileId id) override {
    return {"/data/f" + std::to_string(100'000 + id), file_pages << 12};
  }
  std::vector<advisor::TreeEntry> list(const std::string& /*folder*/) override {
    std::vector<advisor::TreeEntry> entries;
    entries.reserve(2000);
    for (FileId id = 0; id < 2000; ++id) entries.push_back({describe(id).first.substr(6), id});
    return entries;
  }

  void hit(uint64_t page) {
    work(own_work);
    report(Seen::read, {page, 1});
  }

  void miss(uint64_t page, uint64_t fetched = 1) {
    work(own_work);
    if (mapped) report(Seen::fault, {page, 1});
    report(Seen::insert, {page, fetched});
    sleep(mapped ? Observation::Cause::fault : Observation::Cause::read, fetched);
    report(mapped ? Seen::fault : Seen::read, {page, mapped ? 0U : 1U});
  }

  void read_direct(uint64_t page) {
    work(own_work);
    report(Seen::direct, {page, 1});
    sleep(Observation::Cause::read, 1);
  }

  void sleep(Observation::Cause cause, uint64_t pages) {
    const Nanos length =
        device_cost.alone + static_cast<Nanos>(ratio((pages - 1) << 12, device_cost.bytes) * kSecond);
    monitor.observe(std::array{Observation{.kind = Seen::wait,
                                           .cause = cause,
                                           .process = process,
                                           .thread = process,
                                           .file = file,
                                           .time = time,
                                           .processor_time = processor_time,
                                           .done_at = time + length}});
    time += length;
    ++reads;
    read_pages += pages;
  }

  void scan(uint64_t pages) {
    for (uint64_t page = 0; page < pages; ++page) page % 32 == 0 ? miss(page, 32) : hit(page);
  }

  void stride(uint64_t step) {
    for (uint64_t i = 1; i <= 3000; ++i) miss(step * i);
  }

  void evict_all(uint64_t pages) { report(Seen::remove, {0, pages}); }

  void work(Nanos duration) {
    time += duration;
    processor_time += duration;
  }

  void limit_memory(uint64_t bytes) { circumstances.reader.memory = circumstances.reader.cache_room = bytes; }

  Advice advise_all() {
    circumstances.elapsed = time;
    const Rates own{ratio(reads, to_seconds(time)), ratio(read_pages << 12, to_seconds(time))};
    circumstances.load.own = own;
    circumstances.load.all = {own.operations + others.operations, own.bytes + others.bytes};
    return advise(monitor, circumstances, *this);
  }

  Remedy advice() { return advise_all().chosen; }

  Verdict verdict(const Target& target, const std::vector<std::string>& program) {
    const Advice all = advise_all();
    return make_verdict(monitor, circumstances, all,
                        {target, program, [](uint32_t pid) { return pid == 1 ? "db" : "tar"; }});
  }

  static auto has_action(Action action) { return Field(&Remedy::action, action); }

  Monitor monitor{12};
  Circumstances circumstances{
      .reader = {.memory = kGiB, .cache_room = kGiB, .limited = true, .takes_shim = true},
      .processors = 4,
      .whole_program = true};
  DeviceCost device_cost{.alone = 100 * kMicrosecond, .operations = 100'000, .bytes = 1e9};
  bool can_be_tried = true;
  std::optional<HitCost> hit_cost = HitCost{.call = 1000, .probe = 500, .copy = 100, .cacheable = true};
  Rates others;
  uint64_t file_pages = 10'000'000;
  Nanos own_work = 25 * kMicrosecond;
  bool mapped = false;
  uint32_t process = 1;
  uint32_t file = 0;
  Nanos time = 1;
  Nanos processor_time = 0;
  uint64_t reads = 0;
  uint64_t read_pages = 0;
  int trials = 0;

 private:
  void report(Seen kind, PageRun pages) {
    monitor.observe(std::array{Observation{.kind = kind,
                                           .pread = kind == Seen::read,
                                           .process = process,
                                           .thread = process,
                                           .file = file,
                                           .time = time,
                                           .length = pages.count << 12,
                                           .pages = pages,
                                           .processor_time = processor_time}});
  }
};

TEST_F(Advising, PromisesNoMoreForAStrideThanTheDeviceHas) {
  stride(97);
  EXPECT_EQ(advice().action, Action::run);
  EXPECT_THAT(advice().gain.speedup, AllOf(Gt(4), Le(5.01)));
  const Verdict said = verdict({}, {"cat", "it's", "a b"});
  EXPECT_EQ(said.advice.command_line(), R"(pagecast run -- cat 'it'\''s' 'a b')");
  EXPECT_THAT(said.findings[0], HasSubstr("80.0% of that on storage, in 3,000 waits for reads."));
  EXPECT_EQ(said.bottleneck.kind, Bottleneck::Kind::latency);

  // It makes 8,000 reads a second.
  device_cost.operations = 16'000;
  EXPECT_THAT(advice().gain.overall, AllOf(Gt(1.7), Le(2)));
  device_cost.operations = 8'500;
  EXPECT_EQ(advice().action, Action::nothing);
  EXPECT_THAT(verdict({}, {"cat"}).findings[1], HasSubstr("on operations: it did 7,999 of 8,500 a second"));
  can_be_tried = false;
  EXPECT_THAT(verdict({}, {"cat"}).advice.text, HasSubstr("guess"));
}

TEST_F(Advising, NamesACgroupsLimit) {
  stride(97);
  circumstances.reader.io_limits[0].operations = 8'000;
  EXPECT_EQ(advice().cause, Cause::at_limit);
  const Verdict said = verdict({}, {"cat"});
  EXPECT_THAT(said.findings[1], HasSubstr("its cgroup's limit"));
  EXPECT_EQ(said.bottleneck.kind, Bottleneck::Kind::operations);
  circumstances.reader.io_limits[0].operations = 2'000;
  EXPECT_THAT(verdict({}, {"cat"}).findings[1], HasSubstr("did 2,000 of 2,000"));
}

TEST_F(Advising, SteersWhatTheShimCannotReach) {
  stride(97);
  circumstances.reader.takes_shim = false;
  EXPECT_EQ(verdict({}, {"static"}).advice.command_line(), "sudo pagecast attach --steer -- static");
  circumstances.reader.takes_shim = true;
  circumstances.whole_program = false;
  circumstances.reader.service = "db.service";
  const Suggestion advice = verdict({.pids = {7}}, {}).advice;
  EXPECT_EQ(advice.command_line(), "sudo pagecast attach --steer --pid 7");
  EXPECT_THAT(advice.text, HasSubstr(R"(steer.unit = ["db.service"])"));
}

TEST_F(Advising, SteersFaults) {
  mapped = true;
  stride(97);
  EXPECT_EQ(advice().action, Action::steer);
  EXPECT_THAT(advice().gain.speedup, AllOf(Gt(4), Le(5.01)));
}

TEST_F(Advising, CountsTheLearningOfARepeatedOrder) {
  limit_memory(32 * kMiB);
  for (int pass = 0; pass < 3; ++pass) {
    for (uint64_t i = 0; i < 20'000; ++i) miss(1 + mix(i) % 9'000'000);
    evict_all(9'000'001);
  }
  const Remedy remedy = advice();
  EXPECT_EQ(remedy.cause, Cause::learnable_order);
  EXPECT_THAT(remedy.gain.speedup, AllOf(Gt(4), Le(5.01)));
  EXPECT_NEAR(remedy.gain.overall, 3 * 125.0 / (125 + 2 * 25), 0.2);
}

TEST_F(Advising, FillsAColdFileThatFits) {
  device_cost = {600 * kMicrosecond, 0, 3000, 125 * kMiB};
  file_pages = 25'000;
  for (uint64_t i = 0; i < 10'000; ++i) miss(i * 2'654'435'761 % file_pages);
  const Advice all = advise_all();
  EXPECT_EQ(all.chosen.cause, Cause::cold_file);
  // The 6.25 s can become no less than the time for the pages that it reads.
  EXPECT_THAT(all.chosen.gain.overall, AllOf(Gt(4), Le(6.25 / 0.78)));
  limit_memory(16 * kMiB);
  EXPECT_LT(advice().gain.overall, Advice::kWorthHaving);
}

TEST_F(Advising, LeadsAWalk) {
  device_cost.alone = 2 * kMillisecond;
  file_pages = 1;
  for (file = 0; file < 1000; ++file) miss(0);
  EXPECT_EQ(advice().cause, Cause::walk);
  EXPECT_GT(advice().gain.overall, 5);
}

TEST_F(Advising, RemembersAStartThatIsNoWalk) {
  device_cost.alone = 2 * kMillisecond;
  file_pages = 1;
  for (FileId i = 0; i < 1000; ++i) file = i * i * 7 % 1999, miss(0);
  EXPECT_EQ(advice().cause, Cause::cold_start);
  EXPECT_LT(advice().gain.overall, Advice::kWorthHaving);
  EXPECT_GT(advice().next_run, 5);
}

TEST_F(Advising, AsksForHintsOnlyOfTheUsersOwnCode) {
  limit_memory(8 * kMiB);
  circumstances.whole_program = false;
  for (uint64_t i = 0; i < 15'000; ++i) miss(1 + mix(i) % 9'000'000);
  EXPECT_EQ(advice().action, Action::nothing);
  EXPECT_THAT(advise_all().others, testing::ElementsAre(has_action(Action::device)));
  circumstances.reader.is_own_code = true;
  const Suggestion said = verdict({}, {"db"}).advice;
  EXPECT_EQ(said.remedy.action, Action::hints);
  EXPECT_THAT(said.remedy.gain.speedup, AllOf(Gt(4), Le(5.01)));
  EXPECT_THAT(said.text, HasSubstr("pagecast.ahead"));
  EXPECT_THAT(said.command, testing::IsEmpty());
}

TEST_F(Advising, AsksForMemoryWherePagesComeBackInNoOrder) {
  limit_memory(4 * kMiB);
  Random random(1);
  for (int i = 0; i < 30'000; ++i) miss(3 * random.below(4096));
  EXPECT_EQ(advice().action, Action::memory);
  EXPECT_THAT(advice().size, AllOf(Gt(16 * kMiB), Le(24 * kMiB)));
  EXPECT_THAT(verdict({}, {"db"}).findings, testing::Not(Contains(HasSubstr("memory"))));
}

TEST_F(Advising, TurnsWastedReadaheadOff) {
  limit_memory(4 * kMiB);
  device_cost.bytes = 2e8;
  for (uint64_t i = 0; i < 10'000; ++i) miss(1 + mix(i) % 9'000'000, 16);
  EXPECT_EQ(advice().cause, Cause::wasted_readahead);
  EXPECT_NEAR(advice().gain.speedup, (125 + 15 * 20.48) / 125, 0.5);
}

TEST_F(Advising, KeepsPartOfALoopOnlyIfTheRunIsLongEnough) {
  limit_memory(64 * kMiB);
  device_cost.bytes = 2e8;
  own_work = 100;
  hit_cost.reset();
  file_pages = 20'480;
  for (int pass = 0; pass < 8; ++pass) scan(file_pages);
  EXPECT_EQ(advice().action, Action::steer);
  EXPECT_EQ(advice().cause, Cause::loop);
  // The memory holds four fifths of the loop.
  EXPECT_THAT(advice().gain.speedup, AllOf(Gt(2), Le(6)));
  circumstances.probe_loading = 10 * kSecond;
  EXPECT_EQ(advice().action, Action::memory);
}

TEST_F(Advising, ServesAHotSetFromTheManagedCacheIfThatCanTakeIt) {
  own_work = 1600;
  Random random(1);
  for (int i = 0; i < 130'000; ++i) hit(random.below(200));
  EXPECT_EQ(advice().cause, Cause::hot_set);
  EXPECT_NEAR(advice().gain.speedup, 1100.0 / 300, 0.05);
  EXPECT_THAT(verdict({}, {"db"}).advice.command,
              testing::ElementsAre("pagecast", "run", "--cache-size", "1MiB", "--", "db"));
  hit_cost->cacheable = false;
  EXPECT_EQ(advice().cause, Cause::little_waiting);
}

TEST_F(Advising, PromisesNoHitThatIsFasterThanItsCopy) {
  // The calls were quicker during the watch than in the trial.
  own_work = 1200;
  Random random(1);
  for (int i = 0; i < 130'000; ++i) hit(random.below(200));
  EXPECT_NEAR(advice().gain.speedup, 800.0 / 200, 0.05);
}

TEST_F(Advising, KnowsTheRemediesForDirectIo) {
  device_cost = {600 * kMicrosecond, 0, 3000, 125 * kMiB};
  file_pages = 8192;
  Random random(1);
  for (int i = 0; i < 30'000; ++i) read_direct(random.below(file_pages));
  const Advice all = advise_all();
  EXPECT_EQ(all.chosen.action, Action::nothing);
  EXPECT_EQ(all.chosen.cause, Cause::direct_io);
  EXPECT_THAT(all.others, Contains(AllOf(has_action(Action::own_cache), Field(&Remedy::size, 32 * kMiB))));
  EXPECT_THAT(all.others, Contains(has_action(Action::buffered_io)));
  EXPECT_THAT(verdict({}, {"db"}).findings[0], HasSubstr("30,000 waits for direct I/O"));
}

TEST_F(Advising, NamesWhoEvictsWhom) {
  limit_memory(64 * kMiB);
  for (int round = 0; round < 4; ++round) {
    process = 1, file = 0;
    for (uint64_t i = 0; i < 2000; ++i) miss(mix(i) % 90'000);
    evict_all(100'000);
    process = 2, file = 1 + round;
    scan(20'000);
  }
  const Verdict said = verdict({}, {"both"});
  EXPECT_THAT(said.findings, Contains(testing::StartsWith("tar (2) evicts the pages of db (1)")));
  EXPECT_THAT(said.others, Contains(Field(&Suggestion::command, Contains("MemoryMax=32M"))));
}

TEST_F(Advising, NamesWhoStarvesWhom) {
  stride(97);
  others = {3000, 9.5e8};
  circumstances.load.neighbour = {9, "rsync", 9e8};
  const Verdict said = verdict({}, {"db"});
  EXPECT_EQ(said.bottleneck.kind, Bottleneck::Kind::bytes);
  EXPECT_THAT(said.findings, Contains(testing::StartsWith("rsync (9) starves db (1)")));
}

TEST(PrefetchModel, ForeseesNoReadOfAFileThatWasNeverSeen) {
  PrefetchModel model;
  for (FileId file = 1; file < 30'000; ++file) ASSERT_FALSE(model.foresaw({page_id(file, 0), 2}, 1)) << file;
}

TEST_F(Advising, MakesNoTrialForAProgramThatComputes) {
  own_work = 5 * kMillisecond;
  stride(7);
  EXPECT_EQ(verdict({}, {"solver"}).advice.text,
            "Nothing will help: it spends little of its time waiting for a device.");
  EXPECT_EQ(trials, 0);
}

TEST_F(Advising, LeavesAScanThatFillsTheDeviceToTheKernel) {
  own_work = 100;
  device_cost.bytes = 1e8;
  scan(32'000);
  const Advice all = advise_all();
  EXPECT_EQ(all.chosen.action, Action::nothing);
  EXPECT_EQ(all.bottleneck.kind, Bottleneck::Kind::bytes);
  EXPECT_THAT(all.others, testing::ElementsAre(has_action(Action::device)));
}

TEST_F(Advising, CountsSleepAgainstAWholeProgramButNotAgainstAServer) {
  for (uint64_t i = 1; i <= 3000; ++i) {
    miss(97 * i);
    if (i % 1000 == 0) time += 10 * kSecond;
  }
  EXPECT_EQ(advice().cause, Cause::short_run);
  circumstances.whole_program = false;
  EXPECT_THAT(advice().gain.speedup, AllOf(Gt(4), Le(5.01)));
  EXPECT_NEAR(advice().gain.overall, 1.01, 0.005);
}

}  // namespace
}  // namespace pagecast::test
