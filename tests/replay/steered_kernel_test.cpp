#include "replay/simulating.hpp"

namespace pagecast::test {
namespace {

TEST(SteeredKernel, ReplayWaitsLessForAStrideThanLinuxDoes) {
  std::vector<PageId> pages;
  for (PageId page = 0; page < 400'000; page += 100) pages.push_back(page);
  const std::vector<RunResult> runs =
      simulate_all(requests_for(pages),
                   {.sizes = {{8192}}, .evict = {kLinux, kSteered}, .device = parse_device("remote")});
  ASSERT_EQ(runs.size(), 2);
  EXPECT_LT(runs[1].counts.waiting, runs[0].counts.waiting / 10);
  EXPECT_LE(runs[1].counts.device_reads, runs[0].counts.device_reads);
}

}  // namespace
}  // namespace pagecast::test
