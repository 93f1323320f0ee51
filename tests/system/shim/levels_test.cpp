// Each file of an unchanged program finds its own level.

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include <future>

#include "base/text.hpp"
#include "protocol/names.hpp"
#include "support/limits.hpp"
#include "support/shimmed.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;
using testing::Not;

class Levels : public Shimmed {
 protected:
  using Words = std::vector<std::string>;

  static Words reading(const Sample& sample, const Words& steps, Words before = {}) {
    before.insert(before.end(),
                  {"/usr/bin/python3", PAGECAST_SOURCE_DIR "/tests/programs/patterns.py", sample.path});
    before.insert(before.end(), steps.begin(), steps.end());
    return before;
  }

  static Result succeeding(const Words& program, const Words& flags = {}) {
    Result result = by_default(program, flags);
    EXPECT_EQ(result.status, 0) << result.err;
    return result;
  }

  /// Most of what the program read was steered, and was fetched on advice.
  static void expect_steered(const Result& result, uint64_t bytes) {
    EXPECT_GT(result.bytes("steered"), bytes / 2);
    EXPECT_LE(result.bytes("steered"), bytes);
    EXPECT_GT(result.report["advised_bytes"], bytes / 4);
    EXPECT_GT(result.report["stalls_avoided"], 0);
    EXPECT_EQ(result.served(), 0);
  }

  /// Calls `look` while the program is at its step `pause`.
  static Result looking_at_pause(const Sample& sample, const Words& steps,
                                 const std::function<void()>& look) {
    auto running = std::async(std::launch::async, [&] { return succeeding(reading(sample, steps)); });
    EXPECT_TRUE(eventually([&] { return std::filesystem::exists(sample.path + ".paused"); }));
    look();
    std::filesystem::remove(sample.path + ".paused");
    return running.get();
  }

  /// The calls of one kind that the program makes.
  std::string traced(const std::string& calls, const Sample& sample, const Words& steps, Words before = {}) {
    before.insert(before.end(), {"strace", "-fqo", files() / "calls", "-e", "trace=" + calls});
    succeeding(reading(sample, steps, before));
    return read_text(files() / "calls").value_or("");
  }
};

TEST_F(Levels, WarmReadsArePassedWithoutTheDaemonOrFurtherCalls) {
  const Sample sample = old_file(64 * kMiB);
  const Mapping kept = keep_in_kernel_cache(sample);
  const Words steps = {"scan", "stride", "irregular", "say_blocks_read"};
  // The machine may take a page from the kernel's cache at any time, so each part is tried until it was all
  // warm.
  Result result;
  ASSERT_TRUE(eventually([&] {
    kill_daemon();
    start(16 * kMiB);
    result = succeeding(reading(sample, steps));
    return result.out == "0\n";
  }));
  EXPECT_GE(result.bytes("passed"), sample.size + sample.size / 5 + sample.size / 8);
  EXPECT_EQ(result.bytes("steered") + result.served(), 0);
  EXPECT_EQ(text("/clients"), "[]");

  const auto calls = [&](Words command) {
    // A tracer makes each read look like a stall, which getrusage is asked about now and then.
    command.insert(command.end(), {"strace", "-o", files() / "calls", "-e", "trace=!getrusage"});
    EXPECT_TRUE(eventually([&] {
      std::filesystem::remove(files() / "calls");
      return run(reading(sample, steps, command)).out == "0\n";
    }));
    return std::ranges::count(read_text(files() / "calls").value_or(""), '\n');
  };
  // It makes over 6,000 reads.
  EXPECT_LT(calls({kProgram, "run", "-q", "--"}), calls({}) + 50);
}

TEST_F(Levels, NoPrivateDaemonStartsForWarmReads) {
  const Sample sample = old_file(4 * kMiB);
  const Words program = {
      "sh", "-c",
      R"(cat "$0" >/dev/null; for p in $(cat /proc/$PPID/task/*/children); do cat /proc/$p/cmdline; done)",
      sample.path};
  run(program);
  const Mapping kept = keep_in_kernel_cache(sample);
  const std::string children = succeeding(program).out;
  if (children.empty()) GTEST_SKIP() << "the kernel does not list a process's children";
  EXPECT_THAT(children, Not(HasSubstr("serve")));
  EXPECT_THAT(shimmed(program).out, HasSubstr("serve"));
}

TEST_F(Levels, AStrideIsSteeredWithNoLeaseAndFetchedByTheProgram) {
  start(16 * kMiB);
  for (const char* step : {"stride", "seek_stride"}) {
    const Sample sample = old_file(128 * kMiB);
    const UniqueFd writer = open_file(sample.path, O_WRONLY);
    const uint64_t daemons_reads = device_bytes_read(daemon_pid());
    const uint64_t steered = count("/bytes/steered");
    const uint64_t avoided = count("/stalls_avoided");
    const Result result = succeeding(reading(sample, {step}));
    expect_steered(result, sample.size / 5 + kPage);
    EXPECT_EQ(count("/bytes/steered") - steered, result.bytes("steered"));
    EXPECT_EQ(count("/stalls_avoided") - avoided, result.report["stalls_avoided"]);
    EXPECT_LT(device_bytes_read(daemon_pid()) - daemons_reads, kMiB);
    EXPECT_EQ(count("/file_count"), 0);
  }
}

TEST_F(Levels, OneProcessGainsFromTheOrderThatAnotherRead) {
  start(16 * kMiB);
  const Sample sample = old_file(128 * kMiB);
  const Result first = succeeding(reading(sample, {"advise_random", "irregular"}));
  EXPECT_LT(first.report["advised_bytes"], sample.size / 8 / 20);
  expect_steered(succeeding(reading(sample, {"drop", "advise_random", "irregular"})), sample.size / 8);
}

TEST_F(Levels, SteeringNeedsNoPrivilegeAndFollowsAProgramThatDropsThem) {
  SKIP_UNLESS_ROOT();
  const ScratchDirectory open_to_all("/var/tmp");
  chmod(open_to_all.path().c_str(), 0755);
  Sample sample{open_to_all / "data", 256 * kMiB};
  rewrite(sample);
  std::filesystem::copy(PAGECAST_BUILD_DIR "/plain_reader", open_to_all.path());
  const Words drop = {"setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"};
  const Words launch = {program_for_anyone(), "run", "--json", "--"};
  for (auto [command, then] : {std::pair(drop, launch), std::pair(launch, drop)}) {
    drop_from_kernel_cache(open_file(sample.path, O_RDONLY).get());
    command.insert(command.end(), then.begin(), then.end());
    command.insert(command.end(), {open_to_all / "plain_reader", sample.path, "stride", "0"});
    EXPECT_GT(nlohmann::json::parse(run(command).err).at("advised_bytes"), sample.size / 14) << command[0];
  }
}

TEST_F(Levels, OverlayfsIsSteered) {
  SKIP_UNLESS_ROOT();
  start(16 * kMiB);
  Sample sample = old_file(128 * kMiB);
  for (const char* name : {"lower", "other", "merged"}) std::filesystem::create_directory(files() / name);
  std::filesystem::rename(sample.path, files() / "lower/file");
  sample.path = files() / "merged/file";
  const auto mount_overlay = [&] {
    return mount_privately("overlay", files() / "merged",
                           "lowerdir=" + files() / "lower" + ":" + files() / "other");
  };
  if (!holds_in_child([&] { _exit(mount_overlay() ? 0 : 1); })) GTEST_SKIP() << "cannot mount overlayfs";
  EXPECT_TRUE(holds_in_child([&] {
    ASSERT_TRUE(mount_overlay());
    expect_steered(succeeding(reading(sample, {"stride"})), sample.size / 5 + kPage);
  }));
}

TEST_F(Levels, RulesKeepAFileFromBeingSteered) {
  for (const char* rule : {"--exclude", "--no-prefetch"}) {
    const Sample sample = old_file(64 * kMiB);
    start(16 * kMiB, {rule, sample.path});
    EXPECT_EQ(succeeding(reading(sample, {"stride"})).report["advised_bytes"], 0) << rule;
    kill_daemon();
  }
}

TEST_F(Levels, WastedReadaheadGoesOffAndComesBackForAScanUnlessTheProgramSaidRandom) {
  const auto cap = make_cap(64 * kMiB);
  if (!cap) GTEST_SKIP() << "cannot make a memory cgroup";
  start(16 * kMiB);
  const Sample sample = old_file(256 * kMiB);
  const std::string calls = traced("fadvise64", sample, {"short_runs", "scan"}, inside(*cap));
  const size_t off = calls.find("FADV_RANDOM");
  ASSERT_NE(off, std::string::npos);
  EXPECT_NE(calls.find("FADV_NORMAL", off), std::string::npos);
  EXPECT_THAT(traced("fadvise64", sample, {"drop", "advise_random", "short_runs", "scan"}, inside(*cap)),
              Not(HasSubstr("FADV_NORMAL")));
  EXPECT_THAT(traced("fadvise64", sample, {"drop", "advise_sequential", "short_runs"}, inside(*cap)),
              Not(HasSubstr("FADV_RANDOM")));
}

TEST_F(Levels, ReadaheadStaysOnForAShuffledPassOverAFileThatMostlyFits) {
  const auto cap = make_cap(96 * kMiB);
  if (!cap) GTEST_SKIP() << "cannot make a memory cgroup";
  start(kMiB);
  EXPECT_THAT(traced("fadvise64", old_file(112 * kMiB), {"epoch"}, inside(*cap)),
              Not(HasSubstr("FADV_RANDOM")));
}

TEST_F(Levels, ASteeredFileFallsOnceItIsWarm) {
  start(16 * kMiB);
  const Sample sample = old_file(64 * kMiB);
  Words steps(12, "stride");
  const Result result = succeeding(reading(sample, steps));
  EXPECT_GT(result.bytes("steered"), 0);
  EXPECT_LT(result.bytes("steered"), 6 * sample.size / 5);
}

TEST_F(Levels, APlainRunServesNothingAndNamesTheFlagThatWould) {
  const Sample sample = old_file(4 * kMiB);
  const Mapping kept = keep_in_kernel_cache(sample);
  for (const bool with_daemon : {false, true}) {
    if (with_daemon) start(16 * kMiB, {"--exclude", "/elsewhere"});
    const Result result = looking_at_pause(sample, {"hot", "pause"}, [&] {
      // A lease would refuse it.
      EXPECT_TRUE(UniqueFd(open(sample.path.c_str(), O_WRONLY | O_NONBLOCK)));
    });
    EXPECT_EQ(result.served(), 0);
    const std::string size = result.report["cache_size_to_try"].dump();
    EXPECT_GT(succeeding(reading(sample, {"hot"}), {"--cache-size", size}).served(), 300'000 * kPage);
  }
  EXPECT_THAT(run(reading(sample, {"hot"}, {kProgram, "run", "--"})).err,
              testing::ContainsRegex("try --cache-size [0-9]+MiB"));
}

TEST_F(Levels, APlainRunIsNotServedPagesThatAnotherProgramLeft) {
  start(16 * kMiB);
  const Sample sample = old_file(8 * kMiB);
  ASSERT_TRUE(reads_right(File(sample.path), sample, in_order(0, sample.pages())));
  ASSERT_GT(count("/used"), sample.size / 2);
  drop_from_kernel_cache(open_file(sample.path, O_RDONLY).get());
  EXPECT_EQ(succeeding(reading(sample, {"irregular"})).served(), 0);
}

TEST_F(Levels, APlainRunLeavesALoopToTheKernelAndNamesTheFlag) {
  const auto cap = make_cap(64 * kMiB);
  if (!cap) GTEST_SKIP() << "cannot make a memory cgroup";
  start(64 * kMiB);
  const Result result = succeeding(reading(old_file(128 * kMiB), {"scan", "scan", "scan"}, inside(*cap)));
  EXPECT_EQ(result.served(), 0);
  EXPECT_GT(result.report["cache_size_to_try"], 64 * kMiB);
}

TEST_F(Levels, ALoopIsFoundThoughEachPassOpensTheFileAnew) {
  const auto cap = make_cap(64 * kMiB);
  if (!cap) GTEST_SKIP() << "cannot make a memory cgroup";
  start(64 * kMiB);
  const Sample sample = old_file(128 * kMiB);
  Words program = inside(*cap);
  program.insert(program.end(), {"sh", "-c", R"(for _ in 1 2 3; do "$@"; done)", "sh"});
  EXPECT_GT(succeeding(reading(sample, {"scan"}, program)).bytes("steered"), sample.size / 2);
}

TEST_F(Levels, AHotSetIsManagedUntilItsReadsSpreadOrStop) {
  start(4 * kMiB, {"--include", files().path()});
  const Sample sample = old_file(256 * kMiB);
  const Mapping kept = keep_in_kernel_cache(sample);
  const auto state = [&] { return text("/files/0/state"); };
  const Result hot = looking_at_pause(sample, {"hot", "pause"}, [&] {
    EXPECT_EQ(state(), "cached");
    EXPECT_TRUE(eventually([&] { return state() == "closed"; }))
        << "an idle program should give up its leases";
  });
  EXPECT_GT(hot.served(), 300'000 * kPage);
  EXPECT_EQ(count("/bytes/managed"), hot.served());
  EXPECT_EQ(count("/device_bytes"), 0);
  looking_at_pause(sample, {"hot", "everywhere", "pause"}, [&] {
    EXPECT_EQ(count("/client_count"), 1);
    EXPECT_THAT(text("/files"), Not(HasSubstr("\"cached\"")));
  });
}

TEST_F(Levels, TheFirstStallIsEnoughForAFileThatWasWarmed) {
  start(16 * kMiB);
  const Sample sample = old_file(8 * kMiB);
  ASSERT_EQ(run_pagecast({"warm", sample.path}).status, 0);
  drop_from_kernel_cache(open_file(sample.path, O_RDONLY).get());
  EXPECT_EQ(succeeding(reading(sample, {"irregular"})).served(), sample.size / 8 - kPage);
}

TEST_F(Levels, TheFirstStallIsEnoughForAPinnedFile) {
  const Sample sample = old_file(2 * kMiB);
  start(16 * kMiB, {"--pin", sample.path, "--prefetch", "hints"});
  EXPECT_EQ(succeeding(reading(sample, {"irregular"})).served(), sample.size / 8 - kPage);
  EXPECT_EQ(count("/pinned"), sample.size / 8);
}

TEST_F(Levels, AScanStaysWithTheKernelUnlessItIsALoopThatTheKernelCannotHold) {
  const auto cap = make_cap(64 * kMiB);
  if (!cap) GTEST_SKIP() << "cannot make a memory cgroup";
  start(64 * kMiB, {"--include", files().path()});
  const Sample sample = old_file(128 * kMiB);
  const Result once = succeeding(reading(sample, {"scan"}, inside(*cap)));
  EXPECT_EQ(once.served() + once.bytes("steered"), 0);
  {
    const Mapping kept = keep_in_kernel_cache(sample);
    EXPECT_EQ(succeeding(reading(sample, {"scan", "scan", "scan"})).served(), 0);
  }
  const Result loop = succeeding(reading(sample, {"drop", "scan", "scan", "scan", "scan"}, inside(*cap)));
  EXPECT_GT(loop.report["hits"], 64 * kMiB / kPage);
  EXPECT_LE(count("/device_bytes"), 64 * kMiB);
  // A private daemon holds nothing until the loop rises, and may take a pass or two to start.
  Words passes(8, "scan");
  passes.front() = "drop";
  EXPECT_GT(succeeding(reading(sample, passes, inside(*cap)), {"--cache-size", "64M"}).report["hits"],
            64 * kMiB / kPage);
}

TEST_F(Levels, ALoopThatTheCacheIsTooSmallForIsNotWeighedAtEveryStall) {
  const auto cap = make_cap(64 * kMiB);
  if (!cap) GTEST_SKIP() << "cannot make a memory cgroup";
  start(2 * kMiB, {"--include", files().path()});
  const std::string calls = traced("openat,open", old_file(320 * kMiB), {"scan", "scan"}, inside(*cap));
  const auto is_search = [](const std::string& line) {
    return line.find("/proc/self/maps") != std::string::npos;
  };
  EXPECT_THAT(std::ranges::count_if(split(calls, '\n'), is_search),
              testing::AllOf(testing::Gt(0), testing::Lt(16)));
}

TEST_F(Levels, APrivateDaemonTakesWhatItsCgroupCanSpare) {
  const auto cap = make_cap(96 * kMiB);
  if (!cap) GTEST_SKIP() << "cannot make a memory cgroup";
  const Sample sample = old_file(40 * kMiB);
  Words pagecast = inside(*cap);
  pagecast.insert(pagecast.end(), {kProgram, "run", "--json", "--engage", "always", "--"});
  const Finished finished = run(reading(sample, {"scan", "scan", "scan"}, pagecast));
  ASSERT_EQ(finished.status, 0) << finished.err;
  // A quarter of the limit would not hold the file.
  const auto report = nlohmann::json::parse(finished.err);
  EXPECT_GT(report["hits"], sample.pages());
  EXPECT_LE(report["misses"].get<uint64_t>() + report["prefetched"].get<uint64_t>(),
            sample.pages() * 11 / 10);
}

TEST_F(Levels, AScanIsDroppedBehindItsReaderToSpareTheHotSet) {
  const auto cap = make_cap(48 * kMiB);
  if (!cap) GTEST_SKIP() << "cannot make a memory cgroup";
  start(kMiB);
  const Sample sample = old_file(256 * kMiB);
  const Words steps = {"drop", "hot_and_scan", "hot_and_scan", "hot_and_scan", "hot_and_scan"};
  const auto last_stalls = [](const std::string& out) { return std::stoull(split(trim(out), '\n').back()); };
  const uint64_t alone = last_stalls(run(reading(sample, steps, inside(*cap))).out);
  const Result steered = succeeding(reading(sample, steps, inside(*cap)));
  EXPECT_LT(last_stalls(steered.out), alone / 2);
  EXPECT_EQ(steered.served(), 0);
}

TEST_F(Levels, HintsThroughTheLibraryApplyToPlainReads) {
  start(16 * kMiB);
  const Sample sample = old_file(64 * kMiB);
  const Result result = succeeding(reading(sample, {"hint_irregular", "irregular"},
                                           {"env", "LIBRARY=" PAGECAST_BUILD_DIR "/libpagecast.so"}));
  EXPECT_EQ(result.served(), sample.size / 8);
  EXPECT_GT(count("/prefetch_used"), sample.pages() / 8 * 3 / 4);
}

TEST_F(Levels, TheEnvironmentEngagesAShimThatWasPreloadedByHand) {
  start(16 * kMiB);
  const Sample sample = old_file(kMiB);
  const Words preload = {"env", "LD_PRELOAD=" PAGECAST_BUILD_DIR "/libpagecast-preload.so"};
  ASSERT_EQ(run(reading(sample, {"scan"}, preload)).status, 0);
  EXPECT_EQ(count("/bytes/managed"), 0);
  setenv(protocol::kEngageVariable, "always", 1);
  const Finished engaged = run(reading(sample, {"scan"}, preload));
  unsetenv(protocol::kEngageVariable);
  ASSERT_EQ(engaged.status, 0);
  EXPECT_GE(count("/bytes/managed"), sample.size);
}

TEST_F(Levels, AWriterThatBeganBeforeTheDaemonIsSeenAtOnce) {
  const Sample sample = old_file(kPage);
  const UniqueFd progress = open_file(files() / "progress", O_RDWR | O_CREAT);
  ChildProcess writer([&]() -> int {
    setenv("LD_PRELOAD", PAGECAST_BUILD_DIR "/libpagecast-preload.so", 1);
    execute({"/usr/bin/python3", "-c",
             "import itertools, os, sys\n"
             "files = [os.open(path, os.O_WRONLY) for path in sys.argv[1:]]\n"
             "for n in itertools.count(1):\n"
             "    for fd in files: os.pwrite(fd, bytes([n % 256]), 0); os.pwrite(fd, n.to_bytes(8, "
             "sys.byteorder), 8)",
             sample.path, files() / "progress"});
  });
  ASSERT_TRUE(eventually([&] { return std::filesystem::file_size(files() / "progress") == 16; }));
  start(kMiB, {"--relaxed", sample.path});
  const File file(sample.path);
  for (int round = 0; round < 200; ++round, usleep(500)) {
    // Stopped, the writer cannot tear either number.
    writer.signal(SIGSTOP);
    waitpid(writer.pid(), nullptr, WUNTRACED);
    uint64_t finished = 0;
    uint64_t seen = 0;
    ASSERT_EQ(pread(progress.get(), &finished, 8, 8), 8);
    file.read(std::as_writable_bytes(std::span(&seen, 1)), 8);
    ASSERT_GE(seen, finished);
    writer.signal(SIGCONT);
  }
  EXPECT_GT(file.stats().cache_bytes, 0);
}

TEST_F(Levels, AColdScanIsNotCalledHits) {
  const Sample sample = old_file(16 * kMiB);
  const Words program = {"dd", "if=" + sample.path, "of=/dev/null", "bs=1000", "status=none"};
  const Result result = shimmed(program, {"--cache-size", "32M"});
  EXPECT_EQ(result.served(), sample.size);
  EXPECT_LT(result.report["hits"], sample.pages() / 10);
  EXPECT_EQ(result.report["hits"].get<uint64_t>() + result.report["prefetched"].get<uint64_t>() +
                result.report["misses"].get<uint64_t>(),
            sample.pages());
  EXPECT_EQ(result.report["stalls_avoided"], 0);
}

TEST_F(Levels, TheLineSaysWhatPassedTheShimBy) {
  const Sample sample = old_file(16 * kMiB);
  write_text(files() / "wrapper", "#!/bin/sh\nexec " PAGECAST_BUILD_DIR "/static_reader \"$@\"\n");
  chmod((files() / "wrapper").c_str(), 0755);
  const Words program = {files() / "wrapper", sample.path, "uniform", "0"};
  const Result result = succeeding(program);
  EXPECT_GE(result.bytes("unseen"), 3 * kMiB);
  EXPECT_LT(result.bytes("unseen"), 3 * kMiB + 128 * kKiB);
  EXPECT_EQ(result.bytes("passed"), std::filesystem::file_size(program[0]));
  EXPECT_THAT(
      run_pagecast({"run", "--", program[0], program[1], program[2], program[3]}).err,
      AllOf(HasSubstr("served nothing"), HasSubstr("MiB more passed the shim by"), HasSubstr("--steer")));
  // Pipes are not files, and the shim saw them.
  const Result piped = succeeding({"sh", "-c", R"(cat "$0" | cat >/dev/null)", sample.path});
  EXPECT_EQ(piped.bytes("passed"), sample.size);
  EXPECT_LT(piped.bytes("unseen"), 64 * kKiB);
}

}  // namespace
}  // namespace pagecast::test
