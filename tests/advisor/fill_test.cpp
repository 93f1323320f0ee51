// Fill and Trickle, for one reader on a simulated device.

#include "advisor/first_pass/fill.hpp"

#include <gtest/gtest.h>

#include <algorithm>

#include "base/random.hpp"
#include "base/units.hpp"
#include "replay/linux/simulated_scout.hpp"

namespace pagecast::advisor {
namespace {

struct ScatteredJob {
  std::string device;
  uint64_t pages = 0;
  uint64_t hot_pages = 0;  ///< in the middle, where all reads go
  uint64_t reads = 0;
  uint64_t seed = 1;
  uint64_t stride = 0;  ///< or 0 for random reads
};

struct FillRun {
  FillRun(const ScatteredJob& job, bool fills) {
    DeviceQueue device(parse_device(job.device), 12);
    std::vector<Nanos> ready_at(job.pages);
    const auto fetch = [&](std::span<const PageRun> piece, Nanos now) {
      SimulatedScout::Fetched fetched{.ends = device.start(now, piece[0])};
      for (uint64_t page = piece[0].first; page < piece[0].end(); ++page) {
        if (ready_at[page] == 0) ready_at[page] = fetched.ends, ++fetched.pages;
      }
      return fetched;
    };
    const auto plenty = [] { return UINT64_MAX; };
    SimulatedScout scout(device, fetch, plenty, plenty);
    if (fills) scout.add_file(0, job.pages, "");
    Random random(job.seed);
    for (uint64_t read = 0; read < job.reads; ++read) {
      scout.advance_to(time);
      const uint64_t page = (job.pages - job.hot_pages) / 2 +
                            (job.stride > 0 ? read * job.stride : random.below(job.hot_pages));
      if (ready_at[page] == 0) {
        ready_at[page] = device.start(time, {page, 1});
        scout.on_read({page, 1}, 1, 1, time);
      }
      time = std::max(time, ready_at[page]) + 5 * kMicrosecond;
    }
    filled = scout.counts().filled;
  }

  Nanos time = 1;
  uint64_t filled = 0;
};

double gain_of(const ScatteredJob& job) { return ratio(FillRun(job, false).time, FillRun(job, true).time); }

TEST(Fill, ALongJobGainsOnEveryDevice) {
  for (const char* device : {"ssd", "cloud", "remote", "hdd"})
    EXPECT_GT(gain_of({device, 50'000, 50'000, 25'000}), 3) << device;
}

TEST(Fill, OnlyTheHotTenthOfALargeFileIsLoaded) {
  const ScatteredJob job{"cloud", 500'000, 50'000, 25'000};
  EXPECT_GT(gain_of(job), 3);
  EXPECT_LT(FillRun(job, true).filled, 2 * job.hot_pages);
}

TEST(Fill, AFewThreadsDoNotCrowdAWideDevice) {
  const auto hurries = [](bool is_wide) {
    Fill fill;
    fill.add_file(50'000);
    for (Fill::Region& region : fill.regions_of(0)) region.resident = 0;
    Nanos time = 0;
    for (int round = 0; round < 200; ++round) fill.on_misses(0, 4, time += 2 * kMillisecond);
    const auto offer =
        fill.best(FillPrices{.miss = 2 * kMillisecond, .page = 8000, .is_wide = is_wide}, time);
    return offer && offer->pace == Fill::Pace::hurry;
  };
  EXPECT_TRUE(hurries(true));
  EXPECT_FALSE(hurries(false));
}

TEST(Fill, AFewMissesLoadNothing) { EXPECT_EQ(FillRun({"cloud", 250'000, 250'000, 100}, true).filled, 0); }

TEST(Fill, AStrideLeavesTheRegionsThatItHasPassedAlone) {
  for (const char* device : {"cloud", "hdd"}) {
    for (const uint64_t stride : {13, 257})
      EXPECT_LT(FillRun({device, 250'000, 250'000, 900, 1, stride}, true).filled, 2048) << device << stride;
  }
}

// Ski rental must lose on a job that ends just as it buys. This bounds that loss, and how often it comes.
TEST(Fill, GeneratedJobsSeldomLoseAndNeverMuch) {
  constexpr int kJobs = 200;
  int losses = 0;
  for (uint64_t seed = 1; seed <= kJobs; ++seed) {
    Random random(seed);
    const uint64_t pages = uint64_t{4096} << random.below(7);
    const ScatteredJob job{std::array{"ssd", "cloud", "remote", "hdd"}[seed % 4], pages,
                           pages >> random.below(4), uint64_t{16} << random.below(10), seed};
    const double gain = gain_of(job);
    EXPECT_GT(gain, 0.6) << job.device << ", seed " << seed;
    losses += gain < 0.95 ? 1 : 0;
  }
  RecordProperty("losses", losses);
  EXPECT_LE(losses, kJobs / 6);
}

}  // namespace
}  // namespace pagecast::advisor
