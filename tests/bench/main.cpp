// Usage: pagecast_bench [NAME...]. BENCH_DIR chooses the disk, and BENCH_ROUNDS the samples a side.

#include <algorithm>
#include <array>
#include <cstdio>

#include "bench/bench.hpp"

namespace {

struct Benchmark {
  std::string_view name;
  void (*run)();
};

using namespace pagecast::bench;

constexpr std::array kBenchmarks = {
    Benchmark{"hinted", hinted_reads},
    Benchmark{"misses", unhinted_misses},
    Benchmark{"sequential", sequential_reads},
    Benchmark{"hits", small_set_hits},
    Benchmark{"large-hits", large_set_hits},
    Benchmark{"parallel-hits", parallel_hits},
    Benchmark{"syscalls", system_calls},
    Benchmark{"idle", idle_daemon},
    Benchmark{"capture", capture_overhead},
    Benchmark{"replay", simulation_speed},
    Benchmark{"replay-length", simulation_scaling},
    Benchmark{"patterns", unchanged_patterns},
    Benchmark{"sqlite", unchanged_sqlite},
    Benchmark{"rocksdb", unchanged_rocksdb},
    Benchmark{"loader", unchanged_loader},
    Benchmark{"programs", unchanged_programs},
    Benchmark{"steering-cost", steering_cost},
    Benchmark{"steering-memory", steering_memory},
    Benchmark{"everyday", everyday_commands},
    Benchmark{"auto", auto_speed},
    Benchmark{"auto-parts", auto_parts},
    Benchmark{"metadata", metadata},
    Benchmark{"models", model_speed},
    Benchmark{"papers", papers},
};

int run(const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    if (std::ranges::find(kBenchmarks, name, &Benchmark::name) != kBenchmarks.end()) continue;
    std::string valid;
    for (const Benchmark& benchmark : kBenchmarks) valid.append(" ").append(benchmark.name);
    std::fprintf(stderr, "no benchmark \"%s\"; there are:%s\n", name.c_str(), valid.c_str());
    return 2;
  }
  for (const Benchmark& benchmark : kBenchmarks) {
    if (names.empty() || std::ranges::find(names, benchmark.name) != names.end()) benchmark.run();
  }
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "bench: %s\n", error.what());
    return 1;
  }
}
