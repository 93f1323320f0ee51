// The gain in simulation against the gain on the slow disk. Run it inside `slow_disk`.

#include <cstdio>

#include "base/units.hpp"
#include "bench.hpp"
#include "common/error.hpp"
#include "load/machine.hpp"
#include "protocol/endpoint.hpp"

namespace pagecast::bench {
namespace {

void simulated_and_live() {
  constexpr const char* kReader = PAGECAST_BUILD_DIR "/pattern_reader";
  constexpr uint64_t kRequests = 6000;
  constexpr uint32_t kMemoryPages = 256 * kMiB / kPage;
  const std::string device = protocol::environment("BENCH_DEVICE");
  if (device.empty()) throw Error("this benchmark runs inside slow_disk; see docs/benchmarks.md");
  const DataFile data(kGiB);
  std::printf("\nSpeed under `run` against the kernel's, on %s\n", device.c_str());
  for (const std::string pattern : {"reverse", "stride", "near-stride", "records", "zipf"}) {
    if (!is_chosen(pattern)) continue;
    const load::Scenario scenario{.device = parse_device(device),
                                  .memory_pages = kMemoryPages,
                                  .shape = {.file_pages = data.pages()},
                                  .readers = {{{.pattern = pattern, .requests = kRequests}}}};
    const double simulated =
        simulate(scenario, {}).seconds() / simulate(scenario, SteeredKernel::Feed::shim).seconds();
    const std::vector<Contender> sides = unchanged_sides(
        {kReader, data.path(), pattern, std::to_string(kRequests), std::to_string(scenario.seed_of(0, 1))},
        data.folder(),
        [](const std::string& output, const std::string& /*side*/) { return std::stod(output); });
    std::array<std::vector<double>, 2> seconds;
    for (int round = 0; round < rounds(3); ++round) {
      for (size_t side = 0; side < seconds.size(); ++side) seconds[side].push_back(sides[side].sample());
    }
    const double live = median(seconds[0]) / median(seconds[1]);
    std::printf("  %-12s simulated %6.2f, live %6.2f: %+.0f%%\n", pattern.c_str(), simulated, live,
                100 * (simulated / live - 1));
  }
}

const Benchmark kSlowDisk("slow-disk", simulated_and_live);

}  // namespace
}  // namespace pagecast::bench
