#include "advisor/first_pass/wide_scan.hpp"

#include <gtest/gtest.h>

#include <utility>

namespace pagecast::advisor {
namespace {

struct ScanOutcome {
  Nanos time = 0;
  int trials = 0;
};

constexpr uint64_t kScannedPages = 1 << 20;
constexpr Nanos kNarrowPageTime = 20 * kMicrosecond;

/// The machine stands still for `hiccup` in the middle of the first trial.
ScanOutcome scan_file(Nanos wide_page_time, Nanos hiccup) {
  constexpr uint64_t kPagesInAMove = 64;
  ScanJudge judge;
  WideScan scan(WideScan::kShortestRun, 0);
  ScanOutcome outcome;
  uint64_t fetched_to = 0;
  for (uint64_t page = WideScan::kShortestRun; page < kScannedPages; page += kPagesInAMove) {
    outcome.time +=
        static_cast<Nanos>(kPagesInAMove) * (page < fetched_to ? wide_page_time : kNarrowPageTime);
    if (page > ScanJudge::kPagesInTrial / 2) outcome.time += std::exchange(hiccup, 0);
    scan.on_reached(page + kPagesInAMove, outcome.time, judge);
    if (scan.may_gain() && judge.allows_trial(outcome.time)) {
      scan.start_trial();
      ++outcome.trials;
    }
    for (PageRun part; (part = scan.take(kScannedPages, 4096)).count > 0;) fetched_to = part.end();
  }
  return outcome;
}

TEST(WideScan, StaysWideAfterOneTrialWhereThatIsFaster) {
  const ScanOutcome outcome = scan_file(kNarrowPageTime / 2, 0);
  EXPECT_EQ(outcome.trials, 1);
  EXPECT_LT(outcome.time, kScannedPages * kNarrowPageTime * 51 / 100);
}

TEST(WideScan, TriesAgainAfterATrialThatAHiccupSpoiled) {
  const ScanOutcome outcome = scan_file(kNarrowPageTime / 2, 100 * kMillisecond);
  EXPECT_EQ(outcome.trials, 2);
  EXPECT_LT(outcome.time, kScannedPages * kNarrowPageTime * 53 / 100);
}

TEST(WideScan, LosesLittleWhereItIsSlower) {
  const ScanOutcome outcome = scan_file(kNarrowPageTime * 3 / 2, 0);
  EXPECT_LE(outcome.trials, 4);
  EXPECT_LT(outcome.time, kScannedPages * kNarrowPageTime * 103 / 100);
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
  EXPECT_FALSE(judge.allows_trial(kSecond / 4));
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
