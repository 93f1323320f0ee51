#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "base/lists.hpp"
#include "base/units.hpp"
#include "replay/report.hpp"

namespace pagecast {
namespace {

using Runs = std::vector<const RunResult*>;
using Cell = std::function<std::string(const RunResult&)>;

/// Returns a heading with the sizes, and a row for each name that the runs have.
TextRows by_size(const Simulation& simulation, const std::string& heading, const Runs& runs,
                 const Cell& cell) {
  std::vector<uint32_t> sizes;
  for (const RunResult* run : runs) add_once(sizes, run->cache_pages);
  TextRows rows = {{heading}};
  for (const uint32_t pages : sizes) rows[0].push_back(format_size(uint64_t{pages} << simulation.page_shift));
  for (const RunResult* run : runs) {
    const std::string name = run_name(*run, simulation);
    auto row = std::ranges::find(rows, name, [](const auto& each) { return each[0]; });
    if (row == rows.end()) row = rows.insert(row, {name});
    row->push_back(cell(*run));
  }
  return rows;
}

}  // namespace

std::string run_name(const RunResult& run, const Simulation& simulation) {
  if (run.is_linux()) return run.prefetches() ? kLinux : "linux, no readahead";
  if (simulation.usual_runs && run.is_pagecast()) return run.hints ? "pagecast with hints" : "pagecast";
  return run.policy.evict + (run.prefetches() ? ", prefetch " + run.policy.prefetch : "");
}

std::vector<const RunResult*> leading_runs(const Simulation& simulation) {
  Runs runs;
  for (const RunResult& run : simulation.runs) {
    if (!simulation.usual_runs || run.is_linux() || run.is_pagecast()) runs.push_back(&run);
  }
  std::ranges::stable_partition(runs, &RunResult::is_linux);
  return runs;
}

std::vector<TextRows> overview(const Simulation& simulation) {
  Runs bounds;
  Runs evictors;
  for (const RunResult& run : simulation.runs) {
    if (run.uses_kernel_model() || run.prefetches()) continue;
    (run.policy.evict == "lru" || run.policy.evict == "opt" ? bounds : evictors).push_back(&run);
  }
  const Runs leading = leading_runs(simulation);
  const auto stalls = [](const RunResult& run) { return format_count(run.counts.waited_requests); };
  const auto bytes = [](const RunResult& run) { return format_size(run.counts.device_bytes); };
  const auto waiting = [](const RunResult& run) { return format_duration(run.counts.waiting); };
  const auto miss_ratio = [&](const RunResult& run) {
    return fmt::format("{:.4f}", ratio(run.counts.misses, simulation.trace.accesses));
  };
  const auto gap = [](const RunResult& run) {
    return run.gap_closed ? fmt::format("{:.1f}%", 100 * *run.gap_closed) : "-";
  };
  return {by_size(simulation, "stalled reads", leading, stalls),
          by_size(simulation, "device bytes", leading, bytes),
          by_size(simulation, "waiting time", leading, waiting),
          by_size(simulation, "miss ratio", bounds, miss_ratio),
          by_size(simulation, "gap closed", evictors, gap)};
}

}  // namespace pagecast
