#include "replay/report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "base/units.hpp"
#include "report/table.hpp"

namespace pagecast {
namespace {

using Json = nlohmann::ordered_json;

template <typename Value>
Json or_null(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}

Json describe(const RunResult& run, const Simulation& simulation) {
  const CacheCounts& counts = run.counts;
  const auto& e = run.errors.e;
  const auto if_timed = [&](auto value) { return simulation.device ? Json(value) : Json(); };
  return {{"evict", run.policy.evict},
          {"prefetch", run.policy.prefetch},
          {"swaps", or_null(run.policy.swaps)},
          {"predictions", run.predictions ? Json(run.predictions->name()) : Json()},
          {"cache_pages", run.cache_pages},
          {"misses", counts.misses},
          {"miss_ratio", ratio(counts.misses, simulation.trace.accesses)},
          {"stalled_requests", counts.stalled_requests},
          {"fetched", counts.misses + counts.prefetched},
          {"prefetched", counts.prefetched},
          {"prefetch_used", counts.prefetch_used},
          {"writebacks", counts.writebacks},
          {"gap_closed", or_null(run.gap_closed)},
          {"e", e && *e < 0x1p63 ? Json(static_cast<uint64_t>(*e)) : or_null(e)},
          {"eta0", or_null(run.errors.eta0)},
          {"eta1", or_null(run.errors.eta1)},
          {"bound", or_null(run.bound)},
          {"waited_requests", if_timed(counts.waited_requests)},
          {"device_reads", if_timed(counts.device_reads)},
          {"device_bytes", if_timed(counts.device_bytes)},
          {"wait_seconds", if_timed(to_seconds(counts.waiting))}};
}

template <typename Number>
std::string count_or_blank(const std::optional<Number>& number) {
  if (!number) return "";
  const auto value = static_cast<double>(*number);
  return value < 1e15 ? format_count(static_cast<uint64_t>(std::ceil(value))) : fmt::format("{:.3g}", value);
}

}  // namespace

std::string describe_format(const TraceInfo& info) {
  return "format " + info.format + (info.assumed.empty() ? "" : ": ") + join(info.assumed, "; ");
}

std::vector<std::string> describe_trace(const Simulation& simulation) {
  const TraceCounts& trace = simulation.trace;
  return {describe_format(simulation.info),
          fmt::format("{} requests ({} writes); {} accesses to {} pages of {} ({})",
                      format_count(trace.requests), format_count(trace.writes), format_count(trace.accesses),
                      format_count(trace.unique_pages), format_size(uint64_t{1} << simulation.page_shift),
                      format_size(trace.unique_pages << simulation.page_shift))};
}

ResultRows result_rows(const Simulation& simulation) {
  std::vector<Table::Row> rows = {{"evict", "prefetch", "predictions", "cache", "pages", "misses",
                                   "miss ratio", "stalled", "fetched", "write-backs", "gap closed", "e", "η0",
                                   "η1", "bound"}};
  for (const RunResult& run : simulation.runs) {
    const CacheCounts& counts = run.counts;
    rows.push_back(
        {run.policy.evict, run.policy.prefetch, run.predictions ? run.predictions->name() : "",
         format_size(uint64_t{run.cache_pages} << simulation.page_shift), format_count(run.cache_pages),
         format_count(counts.misses), fmt::format("{:.4f}", ratio(counts.misses, simulation.trace.accesses)),
         format_count(counts.stalled_requests), format_count(counts.misses + counts.prefetched),
         format_count(counts.writebacks), run.gap_closed ? fmt::format("{:.1f}%", 100 * *run.gap_closed) : "",
         count_or_blank(run.errors.e), count_or_blank(run.errors.eta0), count_or_blank(run.errors.eta1),
         count_or_blank(run.bound)});
  }
  size_t text_columns = 3;
  for (size_t column = rows[0].size(); column-- > 0;) {
    if (std::any_of(rows.begin() + 1, rows.end(),
                    [=](const Table::Row& row) { return !row[column].empty(); }))
      continue;
    for (Table::Row& row : rows) row.erase(row.begin() + static_cast<ptrdiff_t>(column));
    text_columns -= column < text_columns ? 1 : 0;
  }
  return {rows, text_columns};
}

std::string simulation_table(const Simulation& simulation) {
  const auto [rows, text_columns] = result_rows(simulation);
  Table table(rows[0], text_columns);
  for (size_t i = 0; i < simulation.runs.size(); ++i) {
    const auto& runs = simulation.runs;
    const bool next_group =
        i > 1 && runs[i].cache_pages != runs[i - 1].cache_pages && runs[0].cache_pages == runs[1].cache_pages;
    if (next_group) table.add({});
    table.add(rows[i + 1]);
  }
  return join(describe_trace(simulation), "\n") + "\n\n" + table.render();
}

std::string simulation_json(const Simulation& simulation) {
  const TraceCounts& trace = simulation.trace;
  Json report = {{"trace",
                  {{"format", simulation.info.format},
                   {"requests", trace.requests},
                   {"accesses", trace.accesses},
                   {"unique_pages", trace.unique_pages},
                   {"writes", trace.writes},
                   {"volumes", simulation.info.volumes.size()},
                   {"lost_events", trace.lost_events},
                   {"page_size", uint64_t{1} << simulation.page_shift},
                   {"assumed", simulation.info.assumed},
                   {"warnings", simulation.info.warnings}}},
                 {"seed", simulation.seed}};
  for (const RunResult& run : simulation.runs) report["results"].push_back(describe(run, simulation));
  return report.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

std::string simulation_csv(const Simulation& simulation) {
  std::string text;
  for (const RunResult& run : simulation.runs) {
    const Json result = describe(run, simulation);
    std::vector<std::string> keys;
    std::vector<std::string> cells;
    for (const auto& [key, value] : result.items()) {
      keys.push_back(key);
      cells.push_back(
          value.is_null() ? "" : csv_field(value.is_string() ? value.get<std::string>() : value.dump()));
    }
    if (text.empty()) text = join(keys, ",") + '\n';
    text += join(cells, ",") + '\n';
  }
  return text;
}

}  // namespace pagecast
