// Public block traces with real reads, and how well the simulator foretells the daemon's stalls.

#include <cmath>
#include <map>
#include <nlohmann/json.hpp>

#include "base/units.hpp"
#include "bench/bench.hpp"
#include "bench/device_figures.hpp"
#include "bench/public_traces.hpp"
#include "report/table.hpp"

namespace pagecast::bench {
namespace {

nlohmann::json replay_results(const std::string& trace, const Words& flags) {
  Words command = {kProgram, "replay", trace, "--cache-size", "64M", "--json"};
  command.insert(command.end(), flags.begin(), flags.end());
  return nlohmann::json::parse(output_of(command))["results"];
}

void block_traces() {
  const std::string device = measure_device();
  fmt::print("block traces with a cache of 64 MiB; the simulated device has {}\n", device);
  const DataFile scratch(0);
  Table table(
      {"trace", "kernel, s", "no readahead, s", "pagecast, s", "times the faster", "stalls", "simulated"});
  std::vector<double> gains;
  for (const TraceOptions& found :
       find_traces({"P2.lis.zst", "P3.lis.zst", "OLTP.lis.zst", "cloudPhysicsIO.csv.zst"})) {
    const std::string& trace = found.paths[0];
    const std::string name = std::filesystem::path(trace).filename();
    if (!is_chosen(name.substr(0, name.find('.')))) continue;
    std::map<std::string, std::vector<double>> seconds;
    std::map<std::string, std::vector<double>> stalls;
    for (int round = 0; round < rounds(); ++round) {
      for (const auto& side : replay_results(trace, {"--io", "kernel,cache", "--dir", scratch.folder()})) {
        seconds[side["io"]].push_back(side["seconds"]);
        stalls[side["io"]].push_back(side["stalled_requests"]);
      }
    }
    const double kernel = median(seconds["kernel"]);
    const double bare = median(seconds["kernel-no-readahead"]);
    const double cache = median(seconds["cache"]);
    gains.push_back(std::min(kernel, bare) / cache);
    const auto simulated =
        replay_results(trace, {"--evict", "auto", "--prefetch", "auto", "--packed", "--device", device});
    table.add({name, fmt::format("{:.2f}", kernel), fmt::format("{:.2f}", bare), fmt::format("{:.2f}", cache),
               fmt::format("{:.2f}", gains.back()), format_count(std::llround(median(stalls["cache"]))),
               format_count(simulated.back()["waited_requests"].get<uint64_t>())});
  }
  if (gains.empty()) return;
  double mean = 1;
  for (const double gain : gains) mean *= std::pow(gain, ratio(1, gains.size()));
  fmt::print("{}geometric mean: {:.2f}\n\n", table.render(), mean);
}

const Benchmark kBlockTraces("block-traces", block_traces);

}  // namespace
}  // namespace pagecast::bench
