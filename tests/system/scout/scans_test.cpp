#include "scout/scans.hpp"

#include <thread>

#include "support/limits.hpp"
#include "system/scout/scouting.hpp"

namespace pagecast::test {
namespace {

// Each would fetch the pages that the other leaves out to see the reader by, and both would run on alone.
TEST_F(Scouting, TwoScansThatMeetDoNotRunAheadOfTheirReader) {
  constexpr uint64_t kRun = advisor::WideScan::kShortestRun;
  const Sample sample = make_file(16 * kRun << machine_page_shift());
  make_cold(sample.path);
  const UniqueFd reader = open_file(sample.path, O_RDONLY);
  ASSERT_EQ(posix_fadvise(reader.get(), 0, 0, POSIX_FADV_RANDOM), 0);
  const auto read_pages = [&](PageRun pages) {
    std::string bytes(pages.count << machine_page_shift(), '\0');
    ASSERT_EQ(pread(reader.get(), bytes.data(), bytes.size(), pages.first << machine_page_shift()),
              std::ssize(bytes));
  };
  scout::Resources resources({});
  scout::LargeFile file(sample.path);
  ASSERT_TRUE(file.open(*scout::shared_rights_of(getpid())));
  scout::Scans scans;
  Nanos clock = kSecond;
  const auto step = [&] {
    scans.step(file, resources.device(0), resources, /*may_fetch=*/true, clock += 10 * kMillisecond);
    while (!resources.is_idle()) std::this_thread::yield();
  };

  read_pages({0, kRun});
  scans.suspect(file, {0, kRun}, clock);
  // With round numbers, both would soon leave out the same page.
  const PageRun second{2 * kRun + 37, kRun};
  read_pages(second);
  scans.suspect(file, second, clock);
  read_pages({kRun, 2 * kRun});
  for (uint64_t first = 3 * kRun; first < 5 * kRun; first += kRun / 4) {
    read_pages({first, kRun / 4});
    step();
  }
  for (int idle = 0; idle < 20; ++idle) step();

  EXPECT_GT(scans.counts().fetched, 0U);
  // The lead is at most as long as the run.
  EXPECT_EQ(file.count({11 * kRun, 5 * kRun}), 0U);
}

TEST_F(Scouting, AWiderFirstPassDoesNotHideALoopFromTheShim) {
  if (kSanitized) GTEST_SKIP() << "the sanitizers' own memory would not fit";
  if (!has_slow_disk()) GTEST_SKIP() << "the slow disk needs root, FUSE and a loop device";
  const auto cap = make_cap(96 * kMiB);
  if (!cap) GTEST_SKIP() << "cannot make a memory cgroup";
  const std::string script = R"(cd $BENCH_DIR; dd if=/dev/zero of=f bs=1M count=160 oflag=direct status=none
                                exec "$@" "$0" run --json -- sh -c 'for _ in 1 2; do dd if=f bs=64k; done >/dev/null')";
  Command command = {kSlowDisk, "256M", "remote", "sh", "-ec", script, kProgram};
  std::ranges::copy(inside(*cap), std::back_inserter(command));
  const Finished finished = run(command);
  ASSERT_EQ(finished.status, 0) << finished.err;
  const auto report = nlohmann::json::parse(split(trim(finished.err), '\n').back());
  EXPECT_GT(report["fetched_ahead"]["scan"]["fetched_bytes"], 0);
  EXPECT_GT(report["bytes"]["steered"], 80 * kMiB);
}

}  // namespace
}  // namespace pagecast::test
