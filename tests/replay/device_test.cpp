#include <numeric>

#include "base/units.hpp"
#include "replay/simulating.hpp"
#include "replay/timed/simulated_device.hpp"

namespace pagecast::test {
namespace {

/// A page takes 100 us to its first byte, and then 10 us.
DeviceModel round_device(uint32_t depth) {
  return {.latency = 100 * kMicrosecond, .bandwidth = 4096 * 100'000, .depth = depth};
}

/// Starts a read of each page at once, and returns the microsecond at which each is seen to end.
std::vector<Nanos> ends_of(const DeviceModel& model, const std::vector<PageId>& pages) {
  CacheCounts counts;
  SimulatedDevice device({model}, counts);
  for (const PageId page : pages) device.read({page, 1});
  std::vector<Nanos> ends;
  for (ReadId read = 1; read <= pages.size(); ++read) {
    device.wait_for(read);
    ends.push_back(device.now() / kMicrosecond);
  }
  EXPECT_EQ(counts.waiting, device.now());
  return ends;
}

TEST(SimulatedDevice, OverlapsLatenciesUpToItsDepthAndSharesItsBandwidth) {
  using testing::ElementsAre;
  EXPECT_THAT(ends_of(round_device(1), {1, 2, 9}), ElementsAre(110, 220, 330));
  EXPECT_THAT(ends_of(round_device(2), {1, 2, 9}), ElementsAre(110, 120, 220));
  DeviceModel disk = round_device(1);
  disk.seeks = true;
  EXPECT_THAT(ends_of(disk, {0, 1, 9}), ElementsAre(110, 120, 230));
  disk.batches = true;
  EXPECT_THAT(ends_of(disk, {0, 1, 9}), ElementsAre(230, 230, 230));
}

TEST(SimulatedDevice, IsNamedOrGivenByFigures) {
  EXPECT_THAT(parse_device("latency=1.5us,bandwidth=3G/s,depth=4,batches"),
              testing::FieldsAre("", 1500, 3 * kGiB, 4, false, true, 0));
  EXPECT_THAT(parse_device("hdd, latency=4ms"),
              testing::FieldsAre("", 4 * kMillisecond, 150 * kMiB, 1, true, false, 0));
  EXPECT_EQ(parse_device("remote,iops=3000").iops, 3000);
}

TEST(TimedCache, ReadsTheMissingPagesOfARequestTogetherAndCountsThemAsMisses) {
  const std::vector<Request> requests = {{.offset = 2 * 4096, .length = 4096, .write = true},
                                         {.offset = 0, .length = 6 * 4096},
                                         {.offset = 0, .length = 6 * 4096}};
  const CacheCounts counts =
      simulate_all(requests, {.sizes = {{100}}, .prefetch = {"auto"}, .device = round_device(2)})[0].counts;
  // The written page is not read, and cuts the rest into two reads.
  EXPECT_THAT(counts, testing::FieldsAre(6, 2, 0, 0, 0, 1, 2, 5 * 4096, 150 * kMicrosecond));
}

TEST(TimedCache, APrefetchIsLateUnlessTheProgramThinksLongEnough) {
  std::vector<PageId> scan(100);
  std::iota(scan.begin(), scan.end(), 0);
  SimulationOptions options{
      .sizes = {{50}}, .evict = {"lru"}, .prefetch = {"next"}, .device = round_device(8)};
  const CacheCounts hasty = simulate_all(requests_for(scan), options)[0].counts;
  EXPECT_EQ(hasty.stalled_requests, 1);
  EXPECT_GE(hasty.waited_requests, 50);
  EXPECT_EQ(hasty.device_bytes, 100 * 4096);
  options.think_time = 200 * kMicrosecond;
  EXPECT_EQ(simulate_all(requests_for(scan), options)[0].counts.waited_requests, 1);
}

TEST(TimedCache, HintsKeepTheDeviceFull) {
  const auto requests = random_requests(20'000, 1'000'000, 1);
  SimulationOptions options{.sizes = {{4000}}, .prefetch = {"auto"}, .device = round_device(4)};
  const Nanos unhinted = simulate_all(requests, options)[0].counts.waiting;
  options.hints = true;
  EXPECT_NEAR(ratio(unhinted, simulate_all(requests, options)[0].counts.waiting), 4, 0.3);
}

std::vector<Request> mixed_requests() {
  Random random(5);
  std::vector<Request> requests(3000);
  for (Request& request : requests) {
    request = {.offset = random.below(300) * 4096,
               .length = 1 + random.below(random.below(5) == 0 ? 200'000 : 9000),
               .write = random.below(4) == 0};
  }
  return requests;
}

TEST(TimedCache, TrueHintsNeverLoseToLinux) {
  // Four readers take turns, and each jumps now and then.
  Random random(3);
  std::vector<Request> requests;
  for (std::array<uint64_t, 4> next{}; requests.size() < 6000;) {
    uint64_t& offset = next[random.below(next.size())];
    if (random.below(8) == 0) offset = random.below(50'000) * 4096;
    requests.push_back(
        {.offset = offset, .length = uint64_t{4096} << random.below(5), .write = random.below(10) == 0});
    offset += requests.back().length;
  }
  for (const char* device : {"ssd", "cloud", "remote", "hdd"}) {
    const auto waiting = [&](const char* evict, const char* prefetch, bool hints) {
      SimulationOptions options{
          .sizes = {{8000}}, .evict = {evict}, .prefetch = {prefetch}, .device = parse_device(device)};
      options.hints = hints;
      return simulate_all(requests, options)[0].counts.waiting;
    };
    EXPECT_LE(waiting("auto", "auto", true), waiting("linux", "auto", false)) << device;
  }
}

TEST(TimedCache, ChangesNoDecisionOfAPolicyThatDoesNotPrefetch) {
  SimulationOptions options{.sizes = {{1}, {7}, {100}}, .evict = {"lru", "arc", "auto", "opt"}};
  const auto untimed = simulate_all(mixed_requests(), options);
  options.device = round_device(4);
  const auto timed = simulate_all(mixed_requests(), options);
  for (size_t i = 0; i < timed.size(); ++i) {
    EXPECT_EQ(timed[i].counts.misses, untimed[i].counts.misses) << i;
    EXPECT_EQ(timed[i].counts.stalled_requests, untimed[i].counts.stalled_requests) << i;
    EXPECT_EQ(timed[i].counts.writebacks, untimed[i].counts.writebacks) << i;
  }
}

TEST(TimedCache, EveryUsualRunCopesWithRequestsLargerThanTheCache) {
  ListedTrace trace(mixed_requests());
  const Simulation simulation = simulate(trace, {.sizes = {{1}, {2}, {4}, {5}, {9}, {40}}});
  for (const RunResult& run : simulation.runs) {
    const CacheCounts& counts = run.counts;
    EXPECT_LE(counts.misses + counts.prefetch_used, simulation.trace.accesses) << run.policy.evict;
    EXPECT_GE(counts.misses + counts.prefetch_used, simulation.trace.unique_pages) << run.policy.evict;
    EXPECT_LE(counts.prefetch_used, counts.prefetched) << run.policy.evict;
    EXPECT_LE(counts.waited_requests, simulation.trace.requests - simulation.trace.writes)
        << run.policy.evict;
  }
}

}  // namespace
}  // namespace pagecast::test
