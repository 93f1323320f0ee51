// Steering of real programs that are short of memory, from outside their cgroup.

#include <fcntl.h>
#include <fmt/core.h>

#include <future>

#include "base/memory_cap.hpp"
#include "capture/watching.hpp"
#include "support/bystanders.hpp"
#include "support/limits.hpp"

namespace pagecast::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using Words = std::vector<std::string>;

constexpr uint64_t kLimit = 64 * kMiB;

class SteeredCache : public Watching {
 protected:
  struct Outcome {
    nlohmann::json counts;
    std::vector<uint64_t> printed;

    /// Between the program's last two steps `say_blocks_read`, by itself and for it.
    uint64_t own_bytes() const { return (printed.back() - printed[printed.size() - 2]) * 512; }
  };

  void SetUp() override {
    Watching::SetUp();
    if (IsSkipped()) return;
    try {
      cap_.emplace(kLimit);
    } catch (const std::system_error& error) {
      GTEST_SKIP() << error.what();
    }
    setenv("PAGECAST_STEER_DIR", (files() / "steer").c_str(), 1);
  }

  void TearDown() override {
    service_.reset();
    unsetenv("PAGECAST_STEER_DIR");
    // A helper leaves a cgroup in which it is alone.
    EXPECT_TRUE(!cap_ || eventually([&] { return read_text(cap_->path() + "/cgroup.procs") == ""; }));
  }

  Sample cold_file(uint64_t size) {
    Sample sample = make_file(size);
    drop_from_kernel_cache(open_file(sample.path, O_RDONLY).get());
    return sample;
  }

  static Words reading(const Sample& sample, const Words& steps, const std::string& cgroup) {
    Words words = inside(cgroup);
    words.insert(
        words.end(),
        {"/usr/bin/python3", std::string(PAGECAST_SOURCE_DIR) + "/tests/programs/patterns.py", sample.path});
    words.insert(words.end(), steps.begin(), steps.end());
    return words;
  }

  Outcome steer(const Sample& sample, const Words& steps) const {
    Words words = reading(sample, steps, cap_->path());
    words.insert(words.begin(), {"attach", "--steer", "--json", "--interval", "1h", "--"});
    const Finished finished = run_pagecast(words);
    EXPECT_EQ(finished.status, 0);
    EXPECT_EQ(finished.err, "");
    Words lines = split(trim(finished.out), '\n');
    Outcome outcome{nlohmann::json::parse(lines.back()).at("steering")};
    lines.pop_back();
    for (const std::string& line : lines) outcome.printed.push_back(std::stoull(line));
    return outcome;
  }

  void start_service(const std::string& settings) {
    write_text(config(), settings);
    service_.emplace([&]() -> int {
      dup2(open_file(log(), O_WRONLY | O_CREAT).get(), STDERR_FILENO);
      execute({kProgram, "steer", "--config", config()});
    });
    ASSERT_TRUE(eventually([&] { return std::filesystem::exists(files() / "steer/status.json"); }));
  }

  static nlohmann::json targets() {
    return nlohmann::json::parse(run_pagecast({"status", "--json"}).out).at("steering").at("targets");
  }

  std::string config() const { return files() / "pagecast.toml"; }
  const MemoryCap& cap() const { return *cap_; }
  ChildProcess& service() { return *service_; }

 private:
  std::optional<MemoryCap> cap_;
  std::optional<ChildProcess> service_;
};

TEST_F(SteeredCache, PartOfALoopStays) {
  const Sample sample = cold_file(kLimit * 5 / 4);
  for (const std::string pass : {"scan", "mapped_scan"}) {
    const Outcome outcome =
        steer(sample, {"drop", pass, pass, pass, "say_blocks_read", pass, pass, "say_blocks_read"});
    EXPECT_LT(outcome.own_bytes(), 2 * sample.size * 7 / 10) << pass;
    EXPECT_GT(outcome.counts["dropped"], sample.pages() / 4) << pass;
  }
}

TEST_F(SteeredCache, ALoopOverSmallFilesIsKeptInPartAndFetchedAhead) {
  constexpr int kFiles = 1280;
  const Sample sample = make_file(kPage);
  std::filesystem::create_directory(sample.path + ".d");
  for (int i = 0; i < kFiles; ++i) {
    const std::string path = sample.path + ".d/" + std::to_string(i);
    Content(i).write(open_file(path, O_WRONLY | O_CREAT).get(), 64 * kKiB, path);
  }
  syncfs(open_file(sample.path, O_RDONLY).get());
  for (const auto& entry : std::filesystem::directory_iterator(sample.path + ".d"))
    drop_from_kernel_cache(open_file(entry.path(), O_RDONLY).get());
  Words steps(7, "small_files");
  steps.front() = "paced";
  const Outcome outcome = steer(sample, steps);
  // Alone, every file stalls in each pass. Under the sanitizers steering lags behind the reader at times.
  EXPECT_LT(outcome.counts["stalls"], (kSanitized ? 4 : 2) * kFiles);
  EXPECT_LT(outcome.counts["fetched"], 4 * 16 * kFiles);
  EXPECT_GT(outcome.counts["dropped"], 16 * kFiles);
}

TEST_F(SteeredCache, AScanSparesTheHotSet) {
  const Sample sample = cold_file(4 * kLimit);
  const Words steps = {"drop", "hot_and_scan", "hot_and_scan", "hot_and_scan", "hot_and_scan"};
  const uint64_t alone = std::stoull(split(trim(run(reading(sample, steps, cap().path())).out), '\n').back());
  EXPECT_LT(steer(sample, steps).printed.back(), alone / 2);
}

TEST_F(SteeredCache, NothingIsDroppedWhileAllFits) {
  const Sample sample = cold_file(kLimit / 2);
  const Outcome outcome = steer(sample, {"scan", "drop", "scan", "scan", "mapped_scan"});
  EXPECT_EQ(outcome.counts["dropped"], 0);
  // A slow disk leaves time for advice on the start of a run, which is not yet known to be a scan.
  EXPECT_LT(outcome.counts["fetched"], sample.pages() / 32);
}

TEST_F(SteeredCache, NothingIsDroppedOfAFileThatAnotherReaderIsUsing) {
  const Sample sample = cold_file(kLimit * 5 / 4);
  const ChildProcess other([&] {
    const UniqueFd file = open_file(sample.path, O_RDONLY);
    for (char byte = 0; pread(file.get(), &byte, 1, 0) == 1;) usleep(200);
    return 1;
  });
  EXPECT_EQ(steer(sample, Words(5, "scan")).counts["dropped"], 0);
}

TEST_F(SteeredCache, FaultsAreFetchedAheadByStrideAndInAnOrderSeenBefore) {
  const Sample sample = cold_file(4 * kLimit);
  // Steering is many times slower under the sanitizers, and the reader is not.
  const uint64_t one_in = kSanitized ? 8 : 2;
  const Outcome stride = steer(sample, {"paced", "mapped_stride"});
  EXPECT_GT(stride.counts["stalls_avoided"], sample.pages() / 37 / one_in);
  const Outcome repeat =
      steer(sample, {"paced", "drop", "mapped_irregular", "unmap", "drop", "mapped_irregular"});
  EXPECT_GT(repeat.counts["stalls_avoided"], sample.pages() / 32 / one_in);
  EXPECT_LE(repeat.counts["stalls_avoided"], sample.pages() / 32);
}

TEST_F(SteeredCache, WastedReadaheadIsTurnedOff) {
  const Sample sample = cold_file(8 * kLimit);
  Words steps = {"drop", "many_short_runs", "say_blocks_read", "many_short_runs", "say_blocks_read"};
  const Words alone = split(trim(run(reading(sample, steps, cap().path())).out), '\n');
  steps[1] = "short_runs_until_readahead_is_off";
  const Outcome outcome = steer(sample, steps);
  EXPECT_GE(outcome.counts["readahead_off"], 1);
  EXPECT_LT(outcome.own_bytes(), (std::stoull(alone[1]) - std::stoull(alone[0])) * 512 / 2);
}

TEST_F(SteeredCache, ReadaheadIsLeftAloneWhereTheProgramHasSaidSequential) {
  const Outcome outcome =
      steer(cold_file(8 * kLimit), {"advise_sequential", "many_short_runs", "say_readahead"});
  EXPECT_EQ(outcome.counts["readahead_off"], 0);
  EXPECT_GT(outcome.printed.at(0), 1);
}

TEST_F(SteeredCache, ReadaheadComesBackWhenSteeringEndsUnlessTheProgramHasSaidRandomSince) {
  for (const bool says_random : {false, true}) {
    const Sample sample = cold_file(8 * kLimit);
    start_service("steer.cgroup = '" + cap().path() + "'\n");
    Words steps = {"short_runs_until_readahead_is_off", "pause", "say_readahead"};
    if (says_random) steps.insert(steps.begin() + 1, "advise_random");
    auto reader = std::async(std::launch::async, [&] { return run(reading(sample, steps, cap().path())); });
    EXPECT_TRUE(eventually([&] { return std::filesystem::exists(sample.path + ".paused"); }));
    service().signal(SIGTERM);
    EXPECT_EQ(service().wait(), 0);
    std::filesystem::remove(sample.path + ".paused");
    const Words pages = split(trim(reader.get().out), '\n');
    EXPECT_EQ(pages.at(0), "1");
    EXPECT_EQ(pages.at(1) == "1", says_random);
  }
}

TEST_F(SteeredCache, AProgramCanTakeAWriteLeaseAndKeepsIt) {
  const Outcome outcome = steer(cold_file(8 * kLimit), {"first_strides", "lease", "last_strides"});
  EXPECT_GT(outcome.counts["used"], 0);
  EXPECT_EQ(outcome.counts["skipped_files"]["leased"], 1);
}

TEST_F(SteeredCache, AFileOnFuseIsSteeredAndSentOnlyOnce) {
  if (const std::string obstacle = CountingFuse::obstacle(); !obstacle.empty()) GTEST_SKIP() << obstacle;
  EXPECT_TRUE(holds_in_child([&] {
    const CountingFuse fuse(files() / "fuse", "discard");
    const Sample sample{fuse / "big", 64 * kMiB};
    const Outcome outcome = steer(sample, {"advise_random", "slow_far_stride", "far_stride"});
    EXPECT_GT(outcome.counts["used"], 0);
    EXPECT_LE(fuse.served(), sample.size / 37 + kMiB / 4);
  }));
}

TEST_F(SteeredCache, TheStatusIsOpenToAllAndNamesNoFile) {
  const Sample sample = cold_file(kLimit);
  start_service("steer.cgroup = '" + cap().path() + "'\n");
  ASSERT_EQ(run(reading(sample, {"first_strides", "lease", "last_strides"}, cap().path())).status, 0);
  EXPECT_TRUE(eventually([&] { return targets()[0]["skipped_files"]["leased"] == 1; }));
  EXPECT_THAT(run_pagecast({"status"}).out, HasSubstr("skipped 1 file (an open could break a lease)"));
  const std::string status = files() / "steer/status.json";
  EXPECT_NE(std::filesystem::status(status).permissions() & std::filesystem::perms::others_read,
            std::filesystem::perms::none);
  EXPECT_THAT(read_text(status).value(), testing::Not(HasSubstr(sample.path)));
}

TEST_F(SteeredCache, TheServicePicksUpAUnitThatStartsLaterAndChargesIt) {
  const std::string unit = "pagecast-test-" + std::to_string(getpid());
  const Sample sample = cold_file(2 * kLimit);
  start_service("steer.unit = ['" + unit + "']\n");
  EXPECT_THAT(*read_text(log()), HasSubstr(unit + " was not found"));
  const std::string cgroup = cap().path() + '/' + unit + ".service";
  std::filesystem::create_directory(cgroup);
  ASSERT_TRUE(eventually([&] {
    drop_from_kernel_cache(open_file(sample.path, O_RDONLY).get());
    return run(reading(sample, {"stride"}, cgroup)).status == 0 && targets()[0]["used"] > sample.pages() / 10;
  }));
  EXPECT_EQ(targets()[0]["name"], unit);
  const std::string parts =
      '\n' + read_text(cgroup + "/memory.stat").value_or(*read_text(cap().path() + "/memory.stat"));
  EXPECT_GT(number_after(parts, "\ninactive_file ") + number_after(parts, "\nactive_file "),
            sample.size / 5 * 8 / 10);
  EXPECT_THAT(run_pagecast({"status"}).out, HasSubstr(unit));

  // No helper is left to keep the unit alive.
  EXPECT_TRUE(eventually([&] { return rmdir(cgroup.c_str()) == 0; }));
  service().signal(SIGTERM);
  EXPECT_EQ(service().wait(), 0);
  EXPECT_THAT(*read_text(log()), HasSubstr(unit + ": avoided "));
  EXPECT_EQ(run_pagecast({"status"}).status, 1);
}

TEST_F(SteeredCache, AContainerThatStartsLaterHasItsOwnCountsAndMetrics) {
  const std::string id = fmt::format("{:012x}{:052x}", getpid(), 0);
  const std::string name = id.substr(0, 12);
  const Sample sample = cold_file(2 * kLimit);
  EXPECT_THAT(run_pagecast({"metrics"}).out, testing::EndsWith("\npagecast_steer_up 0\n"));
  start_service("steer.container = '" + name + "'\n");
  EXPECT_THAT(*read_text(log()), HasSubstr("the container " + name + " was not found"));
  const std::string cgroup = cap().path() + "/docker-" + id + ".scope";
  std::filesystem::create_directory(cgroup);
  EXPECT_TRUE(eventually([&] { return targets().size() == 1 && targets()[0]["name"] == name; }));
  EXPECT_EQ(run(reading(sample, {"slow_far_stride"}, cgroup)).status, 0);
  EXPECT_TRUE(eventually([&] { return targets()[0]["fetched_bytes"] > 0; }));
  EXPECT_THAT(run_pagecast({"metrics"}).out,
              AllOf(HasSubstr("\npagecast_steer_up 1\n"),
                    HasSubstr("\npagecast_steer_wasted_bytes{target=\"" + name + "\"} ")));
  EXPECT_TRUE(eventually([&] { return rmdir(cgroup.c_str()) == 0; }));
}

TEST_F(SteeredCache, WatchingOnlyReportsTheWaitingAndFetchesNothing) {
  const Sample sample = cold_file(kLimit / 2);
  start_service("[steer]\ncgroup = '" + cap().path() + "'\nwatch_only = true\nwatch_period = '5s'\n");
  const Finished reader = run(reading(sample, {"slow_far_stride", "say_blocks_read"}, cap().path()));
  EXPECT_GE(std::stoull(reader.out) * 512, sample.size / 37);
  EXPECT_TRUE(eventually([&] { return targets()[0]["waiting_seconds"] > 0; }));
  EXPECT_THAT(run_pagecast({"status"}).out, HasSubstr("only watched"));
  EXPECT_THAT(run_pagecast({"metrics"}).out, HasSubstr("\npagecast_steer_wait_avoidable_seconds_total{"));
}

TEST_F(SteeredCache, AReloadChangesTheTargetAndABadOneDoesNot) {
  const Sample sample = cold_file(kLimit);
  start_service("[steer]\ncgroup = '" + cap().path() + "'\n");
  EXPECT_THAT(run_pagecast({"steer", "--path", files().path()}).err, HasSubstr("another `pagecast steer`"));
  write_text(config(), "steer.pth = 1\n");
  service().signal(SIGHUP);
  EXPECT_TRUE(eventually([&] { return read_text(log())->find("keeping the old") != std::string::npos; }));
  EXPECT_EQ(targets()[0]["name"], cap().path());

  write_text(config(), "steer.path = ['" + files().path() + "']\n");
  service().signal(SIGHUP);
  EXPECT_TRUE(eventually([&] { return targets()[0]["name"] == files().path(); }));
  ASSERT_EQ(run(reading(sample, {"stride"}, cap().path())).status, 0);
  EXPECT_TRUE(eventually([&] { return targets()[0]["used"] > sample.pages() / 20; }));
}

TEST_F(SteeredCache, KillingTheServiceLeavesTheTargetRunningAndNoHelperBehind) {
  const Sample sample = cold_file(kLimit * 5 / 4);
  start_service("steer.cgroup = '" + cap().path() + "'\n");
  auto reader = std::async(std::launch::async, [&] {
    return run(reading(sample, {"scan", "scan", "scan", "scan", "pause", "scan"}, cap().path()));
  });
  EXPECT_TRUE(eventually([&] { return std::filesystem::exists(sample.path + ".paused"); }));
  EXPECT_TRUE(eventually([&] { return targets()[0]["dropped"] > 0; }));
  service().signal(SIGKILL);
  std::filesystem::remove(sample.path + ".paused");
  EXPECT_EQ(reader.get().status, 0);
}

}  // namespace
}  // namespace pagecast::test
