// Fill and Trickle, for one reader on a simulated device.

#include "advisor/first_pass/fill.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>

#include "advisor/first_pass/wide_scan.hpp"
#include "base/random.hpp"
#include "base/units.hpp"
#include "common/advisor/throttle.hpp"
#include "replay/timed/device_queue.hpp"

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

class FillRun {
 public:
  FillRun(const ScatteredJob& job, bool fills) : device_(parse_device(job.device), 12), ready_at_(job.pages) {
    fill_.add_file(job.pages);
    counts_.resize(fill_.regions_of(0).size());
    Random random(job.seed);
    for (uint64_t read = 0; read < job.reads; ++read) {
      while (fills && std::min(look_at_, act_at_) <= time) look_at_ < act_at_ ? look() : act();
      const uint64_t page = (job.pages - job.hot_pages) / 2 +
                            (job.stride > 0 ? read * job.stride : random.below(job.hot_pages));
      if (ready_at_[page] == 0) {
        ready_at_[page] = device_.start(time, {page, 1});
        ++counts_[page / fill_.regions_of(0)[0].pages.count];
      }
      time = std::max(time, ready_at_[page]) + 5 * kMicrosecond;
    }
  }

  Nanos time = 1;
  uint64_t filled = 0;

 private:
  void look() {
    for (size_t i = 0; i < counts_.size(); ++i) {
      if (Fill::Region& region = fill_.regions_of(0)[i]; region.offered == 0)
        fill_.on_count(region, counts_[i], /*has_missed=*/true, look_at_);
    }
    look_at_ += 4 * kMillisecond;
  }

  Nanos start_piece() {
    const PageRun piece{part_.first, std::min(part_.count, kLongestFetch)};
    part_ = {piece.end(), part_.count - piece.count};
    const Nanos end = device_.start(act_at_, piece);
    for (uint64_t page = piece.first; page < piece.end(); ++page) {
      if (ready_at_[page] == 0) ready_at_[page] = end, ++filled;
    }
    return end;
  }

  void try_device() {
    const Nanos start = act_at_;
    const Nanos middle = device_.start(start, {1U << 30, 1});
    DeviceQueue copy = device_;
    Nanos end = 0;
    for (uint64_t read = 1; read <= Trickle::kReadsInTrial; ++read) end = copy.start(middle, {read << 20, 1});
    trickle_.on_trial(middle - start, end - middle);
    act_at_ = middle;
  }

  void act() {
    for (; !under_way_.empty() && under_way_.front().second <= act_at_; under_way_.pop_front())
      throttle_.on_end(under_way_.front().first, under_way_.front().second);
    const auto offer = fill_.best(trickle_.prices(), act_at_);
    if (offer && part_.count == 0) part_ = Fill::take(*offer->region);
    if (offer) pace_ = offer->pace;
    if (part_.count == 0) {
      act_at_ += kMillisecond;
    } else if (!trickle_.has_had_trial()) {
      try_device();
    } else if (pace_ == Fill::Pace::trickle) {
      const Nanos end = start_piece();
      trickle_.on_piece(end - act_at_);
      act_at_ = end + (trickle_.prices() ? trickle_.pause() : 0);
    } else if (under_way_.size() < most_tasks(throttle_.meter().latency()) && throttle_.has_room(act_at_)) {
      const Throttle::Ticket ticket = throttle_.start_prefetch(kLongestFetch, act_at_);
      under_way_.emplace_back(ticket, start_piece());
      ++hurried_;
      if (hurried_ % 128 == 1 && hurried_ > 1)
        trickle_.on_full_speed(128 * kLongestFetch, act_at_ - timed_from_);
      if (hurried_ % 128 == 1) timed_from_ = act_at_;
    } else {
      act_at_ = under_way_.front().second;
    }
  }

  DeviceQueue device_;
  std::vector<Nanos> ready_at_;
  std::vector<uint64_t> counts_;
  Fill fill_;
  Trickle trickle_;
  Throttle throttle_;
  std::deque<std::pair<Throttle::Ticket, Nanos>> under_way_;
  PageRun part_;
  Fill::Pace pace_ = Fill::Pace::trickle;
  uint64_t hurried_ = 0;
  Nanos timed_from_ = 0;
  Nanos look_at_ = 1;
  Nanos act_at_ = 1;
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

/// Returns a scan whose trial has ended, where a page took so long before it and during it.
WideScan scan_after_trial(Nanos narrow, Nanos wide) {
  Nanos time = 0;
  WideScan scan(1000, time);
  ScanJudge judge;
  while (!scan.may_gain()) scan.on_reached(scan.front() + 64, time += 64 * narrow, judge);
  for (scan.start_trial(); scan.stage() == WideScan::Stage::on_trial;)
    scan.on_reached(scan.front() + 512, time += 512 * wide, judge);
  return scan;
}

TEST(WideScan, StaysWideOnlyIfThatIsFaster) {
  EXPECT_GT(scan_after_trial(20 * kMicrosecond, 8 * kMicrosecond).take(1 << 20, 4096).count, 0);
  EXPECT_EQ(scan_after_trial(20 * kMicrosecond, 20 * kMicrosecond).take(1 << 20, 4096).count, 0);
}

TEST(WideScan, AGainWithinTheErrorOfItsTimingIsNone) {
  EXPECT_EQ(scan_after_trial(20 * kMicrosecond, 16 * kMicrosecond).take(1 << 20, 4096).count, 0);
}

TEST(WideScan, ShortScansAreJudgedTogether) {
  ScanJudge judge;
  for (int scans = 0; scans < 8; ++scans) {
    EXPECT_TRUE(judge.allows_trial(0));
    judge.on_trial(1024, kSecond, kSecond, 0);
  }
  EXPECT_FALSE(judge.allows_trial(kSecond));
  EXPECT_TRUE(judge.allows_trial(60 * kSecond));
}

TEST(WideScan, KeepsWithinItsLeadAndItsFile) {
  for (const uint64_t pages_left : {100, 1 << 20}) {
    WideScan scan = scan_after_trial(20 * kMicrosecond, 8 * kMicrosecond);
    uint64_t taken = 0;
    for (PageRun part; (part = scan.take(scan.front() + pages_left, 3000)).count > 0;) taken += part.count;
    EXPECT_EQ(taken, std::min<uint64_t>(pages_left, 3000));
  }
}

}  // namespace
}  // namespace pagecast::advisor
