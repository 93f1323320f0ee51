#include "steer/hints/log_follower.hpp"

#include <gmock/gmock.h>

#include <map>
#include <numeric>

#include "base/random.hpp"
#include "base/units.hpp"
#include "protocol/read_feed.hpp"
#include "replay/timed/device_queue.hpp"

namespace pagecast {
namespace {

using Order = std::vector<uint64_t>;

/// A log whose volume 0 is /data, 1 a library and 2 a disk.
class ListedRequests final : public TraceReader {
 public:
  explicit ListedRequests(std::vector<Request> requests) : requests_(std::move(requests)) {}

  bool read(std::vector<Request>& batch) override { return !(batch = std::exchange(requests_, {})).empty(); }
  const TraceInfo& info() const override { return info_; }
  double progress() const override { return 0; }

 private:
  std::vector<Request> requests_;
  TraceInfo info_{.volumes = {"/data", "/usr/lib/libz.so.1", "/dev/vda"}};
};

Request read_of(uint64_t page, uint32_t volume = 0) {
  return {.offset = page << 12, .length = 4096, .volume = volume};
}

HintLog log_of(std::vector<Request> requests, uint64_t most_steps = UINT32_MAX) {
  ListedRequests trace(std::move(requests));
  return {trace, 12, most_steps};
}

HintLog log_of(const Order& pages, uint64_t most_steps = UINT32_MAX) {
  std::vector<Request> requests;
  for (const uint64_t page : pages) requests.push_back(read_of(page));
  return log_of(requests, most_steps);
}

/// Pages lie so far apart that none share a read.
constexpr uint64_t kSpread = 64;

Order shuffled_pages(uint64_t count, uint64_t seed = 1) {
  Order pages(count);
  std::iota(pages.begin(), pages.end(), 0);
  std::ranges::sort(pages, {}, [&](uint64_t page) { return mix(mix(seed) + page); });
  for (uint64_t& page : pages) page *= kSpread;
  return pages;
}

struct Followed {
  uint64_t stalls = 0;        ///< reads of pages that had not been advised since their last read
  uint64_t wasted = 0;        ///< advised pages of /data that were never read
  uint64_t most_waiting = 0;  ///< the most of those at any time
  Nanos time = 0;
};

/// Has a program read these pages of /data from a device. The kernel keeps only what awaits its read.
Followed follow(const HintLog& log, const Order& reads, uint64_t memory = 1 << 16,
                const std::string& device = "cloud", Nanos think = 300 * kMicrosecond) {
  constexpr Nanos kPoll = 500 * kMicrosecond;
  LogFollower follower(log, memory);
  DeviceQueue queue(parse_device(device), 12);
  Followed followed;
  std::map<uint64_t, Nanos> arrivals;
  Nanos next_poll = 0;
  const auto poll_until = [&](Nanos time) {
    for (; next_poll <= time; next_poll += kPoll) {
      follower.flush(next_poll, [&](FileId file, std::span<const PageRun> runs) {
        for (const PageRun& run : log.path(file) == "/data" ? runs : runs.first(0)) {
          if (run.count == 1 && arrivals.contains(run.first)) continue;
          const Nanos end = queue.start(next_poll, run);
          for (uint64_t page = run.first; page < run.end(); ++page) arrivals[page] = end;
          followed.wasted += run.count;
        }
      });
    }
  };
  for (const uint64_t page : reads) {
    const Nanos start = followed.time;
    poll_until(start);
    followed.most_waiting = std::max<uint64_t>(followed.most_waiting, arrivals.size());
    const auto [arrival, stalls] = arrivals.try_emplace(page);
    stalls ? ++followed.stalls : --followed.wasted;
    if (stalls) arrival->second = queue.start(start, {page, 1});
    const Nanos end = std::max(start, arrival->second);
    poll_until(end);
    arrivals.erase(page);
    follower.on_read(protocol::hash_of_path("/data"),
                     {.pages = {page, 1}, .started = start, .ended = end, .waited = end > start});
    followed.time = end + think;
  }
  return followed;
}

constexpr uint64_t kLogged = 20'000;
/// Now and then the device is measured without advice.
constexpr uint64_t kFewStalls = kLogged / 40;

TEST(LogFollowing, FetchesTheReadsOfAFaithfulProgramAndNoOthers) {
  const Order order = shuffled_pages(kLogged);
  const Followed followed = follow(log_of(order), order);
  EXPECT_LT(followed.stalls, kFewStalls);
  EXPECT_EQ(followed.wasted, 0);
}

TEST(LogFollowing, StaysWithinAnEighthOfTheMemory) {
  const Order order = shuffled_pages(kLogged);
  const Followed followed = follow(log_of(order), order, 1600, "cloud", 5 * kMillisecond);
  EXPECT_LT(followed.stalls, kFewStalls);
  EXPECT_EQ(followed.most_waiting, 200);
}

TEST(LogFollowing, KeepsItsPlaceWhenReadsAreSkippedAndInserted) {
  const Order logged = shuffled_pages(kLogged);
  Random random(1);
  Order reads;
  uint64_t inserted = 0;
  for (const uint64_t page : logged) {
    if (random.below(5) != 0) reads.push_back(page);
    // Half of these are pages that the log has elsewhere.
    for (; random.below(5) == 0; ++inserted) reads.push_back(kSpread * random.below(2 * kLogged));
  }
  const Followed followed = follow(log_of(logged), reads);
  EXPECT_LT(followed.stalls, inserted + kLogged / 20);
  EXPECT_LT(followed.wasted, kLogged / 4);
}

TEST(LogFollowing, FindsItsPlaceAfterJumpsEitherWay) {
  const Order logged = shuffled_pages(kLogged);
  Order reads;
  for (const int quarter : {2, 0, 3, 1})
    reads.insert(reads.end(), &logged[quarter * kLogged / 4], &logged[quarter * kLogged / 4] + kLogged / 4);
  EXPECT_LT(follow(log_of(logged), reads).stalls, kFewStalls);
}

TEST(LogFollowing, FindsTheRightOneOfSeveralEpochs) {
  Order logged;
  for (const uint64_t seed : {1, 2, 3})
    std::ranges::copy(shuffled_pages(kLogged, seed), std::back_inserter(logged));
  EXPECT_LT(follow(log_of(logged), shuffled_pages(kLogged, 3)).stalls, kFewStalls);
}

TEST(LogFollowing, StartsOverWhenTheProgramDoes) {
  const Order once = shuffled_pages(kLogged);
  Order twice = once;
  twice.insert(twice.end(), once.begin(), once.end());
  EXPECT_LT(follow(log_of(once), twice, kLogged / 2).stalls, 2 * kFewStalls);
}

TEST(LogFollowing, FollowsThreadsThatDriftApart) {
  const Order logged = shuffled_pages(kLogged);
  Order reads;
  // Four threads took turns in the log. Now each goes at a pace of its own.
  for (std::array<uint64_t, 4> next = {0, 1, 2, 3}; reads.size() < kLogged;) {
    for (size_t thread = 0; thread < next.size(); ++thread) {
      for (size_t turn = 0; turn < 8 + thread && next[thread] < kLogged; ++turn, next[thread] += 4)
        reads.push_back(logged[next[thread]]);
    }
  }
  const Followed followed = follow(log_of(logged), reads);
  EXPECT_LT(followed.stalls, kLogged / 10);
  EXPECT_LT(followed.wasted, kLogged / 20);
}

TEST(LogFollowing, WastesLittleOnAWrongLog) {
  const Order logged = shuffled_pages(kLogged);
  // A tenth of the pages, since a program that read them all would have a use for any guess.
  Order other = shuffled_pages(kLogged, 2);
  other.resize(kLogged / 10);
  EXPECT_LT(follow(log_of(logged), other).wasted, 1200);
  EXPECT_LT(follow(log_of(logged), Order(logged.rbegin(), logged.rend())).most_waiting, 1100);

  Order few;
  for (size_t i = 0; i < kLogged; i += 20) few.push_back(logged[i]);
  EXPECT_LT(follow(log_of(logged), few).wasted, 2 * few.size());

  // It is right for ten reads at a time.
  Order snatches;
  for (const uint64_t page : shuffled_pages(kLogged / 100))
    snatches.insert(snatches.end(), &logged[100 * page / kSpread], &logged[100 * page / kSpread + 10]);
  EXPECT_LT(follow(log_of(logged), snatches).wasted, 2 * snatches.size());
}

TEST(LogFollowing, GoesOnPastCodeThatItNeverSeesRead) {
  const Order order = shuffled_pages(2000);
  std::vector<Request> requests;
  for (const uint64_t page : order) {
    requests.push_back(read_of(page));
    requests.push_back({.offset = page << 16, .length = 1 << 16, .volume = 1});
  }
  EXPECT_LT(follow(log_of(requests), order).stalls, order.size() / 10);
}

TEST(LogFollowing, LeavesALongScanToTheKernel) {
  Order scan(kLogged);
  std::iota(scan.begin(), scan.end(), 0);
  const HintLog log = log_of(scan);
  EXPECT_EQ(log.size(), kLogged / 32);
  EXPECT_EQ(follow(log, scan).stalls, kLogged - 1024);
}

TEST(LogFollowing, TakesOnlyFreshReadsOfFilesFromTheLog) {
  const HintLog log = log_of({read_of(7),
                              read_of(99),
                              read_of(7),
                              {.length = 4096, .write = true},
                              {.lost = 3},
                              read_of(5, 2),
                              read_of(kPagesPerFile)});
  ASSERT_EQ(log.size(), 2);
  EXPECT_EQ(log[1].pages(), (PageRun{99, 1}));
  EXPECT_THAT(log.warnings(), testing::IsEmpty());
}

TEST(LogFollowing, WarnsOfALogThatIsEmptyOrTooLong) {
  const HintLog empty = log_of({read_of(5, 2)});
  EXPECT_THAT(empty.warnings(), testing::ElementsAre(testing::HasSubstr("no reads of files")));
  EXPECT_EQ(follow(empty, {5, 6}).stalls, 2);

  const HintLog cut = log_of(Order{10, 20, 30, 40, 50}, 3);
  EXPECT_THAT(cut.warnings(), testing::ElementsAre(testing::HasSubstr("only the first 3 requests")));
  EXPECT_EQ(follow(cut, {10, 20, 30, 40, 50}).stalls, 2);
}

TEST(LogFollowing, GainsWhereReadsOverlapAndLosesLittleAnywhere) {
  const Order logged = shuffled_pages(10 * kLogged);
  const Order right(logged.begin(), logged.begin() + kLogged / 4);
  Order wrong = shuffled_pages(10 * kLogged, 2);
  wrong.resize(right.size());
  Order few;
  for (size_t i = 0; i < logged.size(); i += 20) few.push_back(logged[i]);
  Order snatches;
  for (size_t i = 0; i < logged.size(); i += 500)
    snatches.insert(snatches.end(), &logged[i], &logged[i + 10]);
  const HintLog log = log_of(logged);
  for (const std::string device : {"ssd", "cloud", "remote", "hdd"}) {
    const auto gain = [&](const Order& reads) {
      constexpr Nanos kHit = 5 * kMicrosecond;
      return ratio(follow(log_of(Order{}), reads, 1 << 16, device, kHit).time,
                   follow(log, reads, 1 << 16, device, kHit).time);
    };
    EXPECT_GT(gain(right), device == "hdd" ? 0.97 : 2.5) << device;
    EXPECT_GT(gain(wrong), 0.97) << device;
    EXPECT_GT(gain(few), 0.95) << device;
    EXPECT_GT(gain(snatches), 0.95) << device;
  }
}

TEST(LogFollower, AWrongLogOfSinglePagesCostsFewReads) {
  Order reads = shuffled_pages(200, 2);
  for (uint64_t& page : reads) page += 100'000'000;
  EXPECT_LE(follow(log_of(shuffled_pages(100'000)), reads).wasted, 16);
}

}  // namespace
}  // namespace pagecast
