// Reader processes check every byte while others write and the daemon is killed, stopped and restarted.

#include <csignal>
#include <future>
#include <list>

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
    start((client_side ? 64 : 6) * kMiB, {"--log-level", "error", "--state-dir", files() / "state",
                                          "--prefetch", client_side ? "none" : "auto"});
  }

  void start_workers() {
    constexpr uint32_t kWriters = 2;
    for (uint32_t path = 0; path < WriteLog::kPaths; ++path) replace_file(write_log, files().path(), path);
    for (uint32_t share = 0; share < kWriters; ++share)
      workers.emplace_back([&] { return keep_writing(write_log, files().path(), share, kWriters), 0; });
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

  /// Returns once the daemon is there again.
  void cause_fault(uint64_t number) {
    const auto pause_up_to = [&](uint64_t milliseconds) {
      usleep(static_cast<useconds_t>(1000 * random.below(milliseconds)));
    };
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

  Mapping memory{make_shared_memory("write-log", sizeof(WriteLog)).get(), Mapping::Mode::read_write};
  WriteLog& write_log = memory.as<WriteLog>();
  std::list<ChildProcess> workers;
  Random random{1};
  int launches = 0;
};

TEST_F(Stress, NoByteIsWrongOrStaleAndNoWriteIsLost) {
  const uint64_t faults = setting("STRESS_FAULTS", 8);
  const uint64_t reads_between = setting("STRESS_READS", 400'000) / faults;
  launch();
  start_workers();
  for (uint64_t fault = 0; fault <= faults && all_working(); ++fault) {
    if (fault > 0) cause_fault(fault);
    const uint64_t goal = cached_reads() + reads_between;
    ASSERT_TRUE(eventually([&] { return cached_reads() >= goal || !all_working(); }))
        << "the cache is not used again";
  }
  write_log.over = true;
  for (ChildProcess& worker : workers) EXPECT_EQ(worker.wait(), 0);
  for (uint32_t path = 0; path < WriteLog::kPaths; ++path)
    EXPECT_NO_THROW(check_file(write_log, files().path(), path));
  EXPECT_GT(write_log.writes, 0);

  const Nanos longest = write_log.longest_call;
  std::printf(
      "%s reads from the cache and %s from the kernel, %s writes, %s faults; the longest call took %s\n",
      format_count(cached_reads()).c_str(), format_count(write_log.kernel_reads).c_str(),
      format_count(write_log.writes).c_str(), format_count(faults).c_str(), format_duration(longest).c_str());
  // Only on a machine that is known to be quiet.
  EXPECT_LE(longest / kMillisecond, setting("STRESS_LONGEST_MS", UINT32_MAX));
}

}  // namespace
}  // namespace pagecast::stress
