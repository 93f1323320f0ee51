// Usage: pagecast_bench [NAME...]. BENCH_DIR chooses the disk, and BENCH_ROUNDS the samples a side.

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <map>

#include "bench/bench.hpp"

namespace pagecast::bench {
namespace {

std::map<std::string, void (*)()>& benchmarks() {
  static std::map<std::string, void (*)()> by_name;
  return by_name;
}

int run_named(const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    if (benchmarks().contains(name)) continue;
    std::string valid;
    for (const auto& [known, run] : benchmarks()) valid.append(" ").append(known);
    std::fprintf(stderr, "no benchmark \"%s\"; there are:%s\n", name.c_str(), valid.c_str());
    return 2;
  }
  for (const auto& [name, run] : benchmarks()) {
    setenv(kBenchmarkVariable, name.c_str(), 1);
    if (names.empty() || std::ranges::find(names, name) != names.end()) run();
  }
  return 0;
}

}  // namespace

Benchmark::Benchmark(const std::string& name, void (*run)()) { benchmarks().emplace(name, run); }

}  // namespace pagecast::bench

int main(int argc, char** argv) {
  // A profile would make every run but the first a second one.
  setenv("PAGECAST_STATE_DIR", "", 1);
  try {
    return pagecast::bench::run_named({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "bench: %s\n", error.what());
    return 1;
  }
}
