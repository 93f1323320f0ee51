#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "base/units.hpp"
#include "monitor/shadow_caches.hpp"
#include "replay/simulation.hpp"
#include "support/programs.hpp"
#include "trace/open.hpp"

namespace pagecast::test {
namespace {

TEST(PublicTraces, GiveASampledLruCurveWithinTwoHundredthsOfTheExactOne) {
  double worst = 0;
  for (const std::string name :
       {"P2.lis.zst", "P3.lis.zst", "OLTP.lis.zst", "cloudPhysicsIO.csv.zst", "DTRS100M.trace.zst",
        "wdev_3.csv", "web_preprocessed.csv", "systor17-traces-sample.csv.gz", "ssdtrace-sample",
        "blkparseout_btrfs.txt", "wiscsee_blkparse-output.txt"}) {
    const auto path = public_trace(name);
    if (!path) GTEST_SKIP() << name << " is not here (set PAGECAST_TRACES)";
    const TraceOptions input{.paths = {*path},
                             .columns = name.starts_with("DTRS") ? "time,volume,sector,sectors,read" : ""};
    SimulationOptions exact{.page_shift = name.starts_with("OLTP") ? 9U : 12U, .evict = {"lru"}};
    for (uint32_t pages = 256; pages <= 1 << 21; pages *= 2) exact.sizes.push_back({pages});

    ShadowCaches shadows("lru", 256, 21);
    const auto trace = open_trace(input);
    std::vector<Step> steps;
    AccessReader(*trace, exact.page_shift, false).read(steps, SIZE_MAX);
    for (const Step& step : steps) shadows.access(step.page, step.write != 0);

    for (const RunResult& run : simulate(*open_trace(input), exact).runs) {
      const double error =
          std::abs(miss_ratio_at(shadows.curve(), run.cache_pages) - ratio(run.counts.misses, steps.size()));
      EXPECT_LE(error, 0.02) << name << " at " << run.cache_pages << " pages";
      worst = std::max(worst, error);
    }
  }
  std::printf("largest error: %.4f\n", worst);
}

}  // namespace
}  // namespace pagecast::test
