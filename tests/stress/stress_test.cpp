// Reader processes check every byte while others write and the daemon is killed, stopped and restarted.

#include <fcntl.h>

#include <csignal>
#include <future>
#include <list>
#include <nlohmann/json.hpp>

#include "base/random.hpp"
#include "base/shared_memory.hpp"
#include "common/mapping.hpp"
#include "stress/write_log.hpp"
#include "support/rig.hpp"
#include "support/setting.hpp"

namespace pagecast::stress {
namespace {

using test::eventually;
using test::setting;

class Stress : public test::Rig {
 protected:
  /// Mostly a cache that must evict; sometimes one whose readers take their misses to the kernel.
  void launch() {
    const bool client_side = ++launches % 3 == 0;
    // The rule asks for the managed level for unchanged readers.
    start((client_side ? 64 : 6) * kMiB,
          {"--log-level", "error", "--state-dir", files() / "state", "--include", files().path(),
           "--prefetch", client_side ? "none" : "auto"});
  }

  /// Each writer has one of so many shares of the files.
  void start_writers(Nanos longest_pause, uint32_t shares = 2) {
    constexpr uint32_t kWriters = 2;
    for (uint32_t path = 0; path < WriteLog::kPaths; ++path) replace_file(write_log, files().path(), path);
    for (uint32_t share = 0; share < kWriters; ++share)
      workers.emplace_back(
          [&] { return keep_writing(write_log, files().path(), share, shares, longest_pause), 0; });
  }

  void start_library_readers() {
    workers.emplace_back([&] { return keep_reading(write_log, files().path(), 1), 0; });
    workers.emplace_back([&] {
      const auto read = [&](uint64_t seed) {
        try {
          keep_reading(write_log, files().path(), seed);
        } catch (...) {
          write_log.over = true;
          throw;
        }
      };
      auto other = std::async(std::launch::async, read, 2);
      read(3);
      other.get();
      return 0;
    });
  }

  /// Starts checking_reader behind the launcher's words, and returns the process.
  pid_t start_unchanged_reader(std::vector<std::string> command, const std::vector<std::string>& arguments) {
    command.insert(command.end(), {PAGECAST_BUILD_DIR "/checking_reader",
                                   fmt::format("/proc/{}/fd/{}", getpid(), log_file.get()), files().path()});
    command.insert(command.end(), arguments.begin(), arguments.end());
    return workers
        .emplace_back([&]() -> int {
          dup2(open_file(files() / "errors", O_WRONLY | O_CREAT | O_APPEND).get(), STDERR_FILENO);
          execute(command);
        })
        .pid();
  }

  /// Steers a process from outside, and kills the steering once it is fetching pages.
  void steer_and_kill(pid_t reader) {
    const UniqueFd output = open_file(files() / "steering", O_WRONLY | O_CREAT | O_TRUNC);
    const ChildProcess steering([&]() -> int {
      dup2(output.get(), STDOUT_FILENO);
      execute({test::kProgram, "attach", "--steer", "--json", "--interval", "100ms", "--pid",
               std::to_string(reader)});
    });
    EXPECT_TRUE(eventually([&] {
      const std::string lines = read_text(files() / "steering").value();
      const size_t last = lines.rfind("\"fetched\":");
      return (last != std::string::npos && number_after(lines.substr(last), ":") > 0) || !all_working();
    })) << "the reader is not steered";
    pause_up_to(50);
  }

  void pause_up_to(uint64_t milliseconds) {
    usleep(static_cast<useconds_t>(1000 * random.below(milliseconds)));
  }

  /// Returns once the daemon is there again.
  void cause_fault(uint64_t number) {
    const uint64_t kind = number % 4;
    if (kind < 2) {
      stop_daemon();
      // Sometimes for longer than clients trust a silent daemon.
      number % 20 == 5 ? void(sleep(3)) : pause_up_to(800);
      if (kind == 1) return continue_daemon();
    } else if (kind == 2) {
      daemon().signal(SIGTERM);
      EXPECT_EQ(daemon().wait(), 0);
    }
    kill_daemon();
    pause_up_to(200);
    launch();
  }

  uint64_t cached_reads() const {
    return write_log.reads - std::min<uint64_t>(write_log.reads, write_log.kernel_reads);
  }
  bool all_working() { return std::ranges::all_of(workers, &ChildProcess::running); }

  /// Calls `cause` with each number from 1 to `faults`, spread evenly among the reads. Then it ends the
  /// workers, and checks the files.
  void run_with_faults(uint64_t faults, uint64_t reads, const std::function<void(uint64_t)>& cause) {
    for (uint64_t fault = 0; fault <= faults && all_working() && !HasFailure(); ++fault) {
      if (fault > 0) cause(fault);
      const uint64_t goal = cached_reads() + reads / faults;
      EXPECT_TRUE(eventually([&] { return cached_reads() >= goal || !all_working(); }))
          << "the cache is not used again";
    }
    write_log.over = true;
    for (ChildProcess& worker : workers)
      EXPECT_EQ(worker.wait(), 0) << read_text(files() / "errors").value_or("");
    for (uint32_t path = 0; path < WriteLog::kPaths; ++path)
      EXPECT_NO_THROW(check_file(write_log, files().path(), path));
    EXPECT_GT(write_log.writes, 0);
  }

  UniqueFd log_file = make_shared_memory("write-log", sizeof(WriteLog));
  Mapping memory{log_file.get(), Mapping::Mode::read_write};
  WriteLog& write_log = memory.as<WriteLog>();
  std::list<ChildProcess> workers;
  Random random{1};
  int launches = 0;
};

TEST_F(Stress, NoByteIsWrongOrStaleAndNoWriteIsLost) {
  const uint64_t faults = setting("STRESS_FAULTS", 8);
  launch();
  // A file is not cached for half a second after a write, so they must not come much faster.
  start_writers(600 * kMillisecond);
  start_library_readers();
  run_with_faults(faults, setting("STRESS_READS", 400'000), [&](uint64_t fault) { cause_fault(fault); });

  const Nanos longest = write_log.longest_call;
  std::printf(
      "%s reads from the cache and %s from the kernel, %s writes, %s faults; the longest call took %s\n",
      format_count(cached_reads()).c_str(), format_count(write_log.kernel_reads).c_str(),
      format_count(write_log.writes).c_str(), format_count(faults).c_str(), format_duration(longest).c_str());
  // Only on a machine that is known to be quiet.
  EXPECT_LE(longest / kMillisecond, setting("STRESS_LONGEST_MS", UINT32_MAX));
}

TEST_F(Stress, NorWhenFilesMoveBetweenTheLevelsAndSteeringIsKilled) {
  if (test::kSanitized) GTEST_SKIP() << "the shim is never built with sanitizers";
  if (test::run_pagecast({"attach", "--", "true"}).status != 0) GTEST_SKIP() << "the probes cannot be loaded";
  const uint64_t faults = setting("STRESS_FAULTS", 4);
  launch();
  // A file is not taken for a hot set within 2 s of a write, so only one that has no writer is sure to be.
  start_writers(2 * kSecond, /*shares=*/3);
  start_unchanged_reader({test::kProgram, "run", "--json", "--"}, {"1"});
  const pid_t steered = start_unchanged_reader({}, {"2", "cold"});
  run_with_faults(faults, setting("STRESS_READS", 4'000'000),
                  [&](uint64_t fault) { fault % 2 == 0 ? cause_fault(fault / 2) : steer_and_kill(steered); });
  if (HasFailure()) return;

  const auto bytes = nlohmann::json::parse(read_text(files() / "errors").value()).at("bytes");
  for (const char* level : {"passed", "steered", "managed"}) EXPECT_GT(bytes.at(level), 0) << level;
  std::printf("%s reads, %s writes, %s faults; bytes at each level: %s\n",
              format_count(write_log.reads).c_str(), format_count(write_log.writes).c_str(),
              format_count(faults).c_str(), bytes.dump().c_str());
}

}  // namespace
}  // namespace pagecast::stress
