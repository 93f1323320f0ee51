// The advisor in front of the model of Linux, on a seeded clock.

#include <gtest/gtest.h>

#include "load/machine.hpp"
#include "support/setting.hpp"

namespace pagecast::load {
namespace {

using Feed = SteeredKernel::Feed;

enum Device : uint8_t { flash, cloud, remote, hard_disk };

Scenario steady(Device device, std::string_view pattern, uint64_t readers = 1) {
  return {.device = devices()[device],
          .memory_pages = 8192,
          .shape = {.file_pages = 131'072 / readers, .order_length = 12'000 / readers},
          .readers = {readers, {{.pattern = pattern, .requests = 36'000 / readers}}}};
}

double gain(const Scenario& scenario, Feed feed = Feed::shim) {
  return simulate(scenario, {}).seconds() / simulate(scenario, feed).seconds();
}

class GeneratedLoad : public testing::TestWithParam<Device> {};

TEST_P(GeneratedLoad, LosesLittleAndLeavesANeighbourHalf) {
  const uint64_t first = test::setting("LOAD_SEED", 1);
  for (uint64_t seed = first; seed < first + test::setting("SIMULATION_RUNS", 40) / 4; ++seed) {
    SCOPED_TRACE("LOAD_SEED=" + std::to_string(seed));
    const Scenario scenario = generate(devices()[GetParam()], seed);
    const Result alone = simulate(scenario, {});
    const Result steered = simulate(scenario, seed % 2 == 1 ? Feed::shim : Feed::probes);
    EXPECT_GE(alone.seconds() / steered.seconds(), 0.95);
    EXPECT_GE(steered.neighbours_rate, alone.neighbours_rate / 2);
  }
}

INSTANTIATE_TEST_SUITE_P(Devices, GeneratedLoad, testing::Values(flash, cloud, remote, hard_disk),
                         [](const auto& each) { return devices()[each.param].name; });

TEST(SteadyLoad, GainsWhatTheDeviceHasToGive) {
  for (const Feed feed : {Feed::shim, Feed::probes}) {
    EXPECT_GT(gain(steady(flash, "stride"), feed), 4);
    EXPECT_GT(gain(steady(remote, "stride"), feed), 10);
    // One reader alone gets 1,600 of the volume's 3,000 reads a second.
    EXPECT_GT(gain(steady(cloud, "stride"), feed), 1.8);
    // Nothing is known in the first of three passes.
    EXPECT_GT(gain(steady(remote, "repeat"), feed), 2.5);
  }
}

TEST(SteadyLoad, MergesWhereEachReadIsDear) {
  EXPECT_GT(gain(steady(hard_disk, "reverse")), 10);
  EXPECT_GT(gain(steady(hard_disk, "near-stride")), 3);
}

TEST(SteadyLoad, FollowsEachOfManyThreads) { EXPECT_GT(gain(steady(remote, "stride", 8)), 3); }

TEST(SteadyLoad, TakesRisksOnlyWhereTheDeviceHasRoom) {
  EXPECT_GT(gain(steady(remote, "changed")), 1.8);
  EXPECT_GT(gain(steady(hard_disk, "changed")), 0.97);
}

TEST(SteadyLoad, AddsNoSeeksToScans) {
  Scenario scenario = steady(hard_disk, "zigzag");
  scenario.readers[0][0].requests = 8'000;
  EXPECT_GT(gain(scenario), 0.97);
}

TEST(SteadyLoad, AdvisesNextToNothingForRandomReads) {
  for (const std::string_view pattern : {"uniform", "zipf"})
    EXPECT_LT(simulate(steady(flash, pattern), Feed::shim).advice.advised_pages, 100) << pattern;
}

TEST(SteadyLoad, GainsBesideRandomThreadsAndSparesThem) {
  Scenario scenario = steady(remote, "uniform", 16);
  scenario.readers[0][0].pattern = "stride";
  const Result alone = simulate(scenario, {});
  const Result steered = simulate(scenario, Feed::probes);
  EXPECT_LT(steered.busy[0], alone.busy[0] / 2);
  for (size_t reader = 1; reader < 16; ++reader) EXPECT_LT(steered.busy[reader], alone.busy[reader] / 9 * 10);
}

TEST(SteadyLoad, LeavesANeighbourHalfOfAFullDevice) {
  for (const Device device : {flash, cloud, remote, hard_disk}) {
    Scenario scenario = steady(device, "stride");
    scenario.has_neighbour = true;
    EXPECT_GE(simulate(scenario, Feed::probes).neighbours_rate, simulate(scenario, {}).neighbours_rate / 2)
        << scenario.device.name;
  }
}

}  // namespace
}  // namespace pagecast::load
