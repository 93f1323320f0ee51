#include <gtest/gtest.h>
#include <spdlog/spdlog.h>

#include <array>

#include "base/process.hpp"
#include "simulation/world.hpp"
#include "support/setting.hpp"

namespace pagecast::simulation {
namespace {

constexpr std::array<std::pair<const char*, uint64_t Events::*>, sizeof(Events) / sizeof(uint64_t)> kEvents =
    {{
        {"reads from the cache", &Events::cached_reads},
        {"reads left to the kernel", &Events::refused_reads},
        {"short reads", &Events::short_reads},
        {"disk errors", &Events::disk_errors},
        {"reordered completions", &Events::reorderings},
        {"truncations during a fill", &Events::truncations_in_fills},
        {"lease breaks", &Events::lease_breaks},
        {"leases broken by force", &Events::forced_breaks},
        {"announced writes", &Events::announced_writes},
        {"writes within a tick of the last", &Events::writes_within_a_tick},
        {"resizes", &Events::resizes},
        {"restarts", &Events::restarts},
        {"clients killed in a read", &Events::deaths_in_reads},
        {"copies overtaken", &Events::overtaken_copies},
    }};

/// In a process of its own, so that a crash or a hang has its seed reported too.
Events run_seed(uint64_t seed) try {
  return compute_in_child([=] {
    alarm(120);
    spdlog::set_level(spdlog::level::err);
    return simulate(seed);
  });
} catch (const std::exception& error) {
  ADD_FAILURE() << error.what() << "\nto repeat: SIMULATION_SEED=" << seed
                << " SIMULATION_RUNS=1 build/simulation_tests";
  return {};
}

TEST(Simulation, KeepsThePromisesUnderEveryFault) {
  constexpr uint64_t kUsualRuns = 100;
  const uint64_t first = test::setting("SIMULATION_SEED", 1);
  const uint64_t runs = test::setting("SIMULATION_RUNS", kUsualRuns);
  Events total;
  for (uint64_t seed = first; seed < first + runs && !HasFailure(); ++seed) {
    const Events events = run_seed(seed);
    for (const auto& [name, count] : kEvents) total.*count += events.*count;
  }
  for (const auto& [name, count] : kEvents) {
    std::printf("%12ju %s\n", uintmax_t{total.*count}, name);
    EXPECT_TRUE(total.*count > 0 || runs < kUsualRuns || HasFailure()) << "there were no " << name;
  }
}

TEST(Simulation, RepeatsItselfForASeed) {
  for (uint64_t seed = 1; seed <= 4; ++seed) EXPECT_TRUE(run_seed(seed) == run_seed(seed)) << seed;
  EXPECT_FALSE(run_seed(1) == run_seed(2));
}

}  // namespace
}  // namespace pagecast::simulation
