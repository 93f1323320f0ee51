#include "scout/scans.hpp"

#include <thread>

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

}  // namespace
}  // namespace pagecast::test
