// Keeps the fuzz targets working without libFuzzer.

#include "fuzz/targets/targets.hpp"

#include <gtest/gtest.h>

#include "base/files.hpp"
#include "base/random.hpp"

namespace pagecast::fuzz {
namespace {

class FuzzTarget : public testing::TestWithParam<const Target*> {};

TEST_P(FuzzTarget, AcceptsItsSeedsAndRefusesDamageCleanly) {
  Random random(1);
  int refused = 0;
  for (const std::string& seed : GetParam()->seeds()) {
    EXPECT_TRUE(GetParam()->accepts(seed)) << seed.substr(0, 80);
    for (int round = 0; round < 40; ++round) {
      std::string damaged = seed.substr(0, random.chance(0.2) ? 1 + random.below(seed.size()) : seed.size());
      damaged[random.below(std::min<size_t>(damaged.size(), 400))] = static_cast<char>(random.next());
      refused += GetParam()->accepts(damaged) ? 0 : 1;
    }
  }
  EXPECT_GT(refused, 0);
}

INSTANTIATE_TEST_SUITE_P(Each, FuzzTarget, testing::ValuesIn(kTargets),
                         [](const auto& each) { return std::string(each.param->name); });

}  // namespace
}  // namespace pagecast::fuzz
