#include "replay/report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "base/units.hpp"
#include "replay/conclusion.hpp"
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
          {"wait_seconds", if_timed(to_seconds(counts.waiting))},
          {"hints", run.hints},
          {"readahead", or_null(run.readahead)}};
}

Json describe_device(const Simulation& simulation) {
  if (!simulation.device) return {};
  const DeviceModel& device = *simulation.device;
  return {{"name", device.name.empty() ? Json() : Json(device.name)},
          {"latency_seconds", to_seconds(device.latency)},
          {"bandwidth", device.bandwidth},
          {"depth", device.depth},
          {"seeks", device.seeks},
          {"batches", device.batches},
          {"think_seconds", to_seconds(simulation.think_time)}};
}

template <typename Number>
std::string count_or_blank(const std::optional<Number>& number) {
  if (!number) return "";
  const auto value = static_cast<double>(*number);
  return value < 1e15 ? format_count(static_cast<uint64_t>(std::ceil(value))) : fmt::format("{:.3g}", value);
}

/// Breaks the text into lines that fit a terminal.
std::string as_paragraph(const std::string& text) {
  constexpr size_t kWidth = 80;
  std::vector<std::string> lines;
  for (const std::string& word : split(text, ' ')) {
    if (lines.empty() || lines.back().size() + 1 + word.size() > kWidth) {
      lines.push_back(word);
    } else {
      lines.back() += ' ' + word;
    }
  }
  return join(lines, "\n") + '\n';
}

std::string overview_text(const Simulation& simulation) {
  const std::vector<TextRows> parts = overview(simulation);
  // They are laid out as one table, so that the columns line up.
  Table table(parts[0][0]);
  for (size_t i = 0; i < parts.size(); ++i) {
    if (i > 0) table.add({});
    if (i == kTimedTables) table.add({"without prefetch:"});
    for (const Table::Row& row : std::span(parts[i]).subspan(i == 0 ? 1 : 0)) table.add(row);
  }
  return table.render();
}

std::string results_text(const Simulation& simulation) {
  const auto [rows, text_columns] = result_rows(simulation);
  Table table(rows[0], text_columns);
  const auto& runs = simulation.runs;
  for (size_t i = 0; i < runs.size(); ++i) {
    const bool next_group =
        i > 1 && runs[i].cache_pages != runs[i - 1].cache_pages && runs[0].cache_pages == runs[1].cache_pages;
    if (next_group) table.add({});
    table.add(rows[i + 1]);
  }
  return table.render();
}

}  // namespace

std::string describe_format(const TraceInfo& info) {
  return "format " + info.format + (info.assumed.empty() ? "" : ": ") + join(info.assumed, "; ");
}

std::vector<std::string> describe_trace(const Simulation& simulation) {
  const TraceCounts& trace = simulation.trace;
  std::vector<std::string> lines = {
      describe_format(simulation.info),
      fmt::format("{} requests ({} writes); {} accesses to {} pages of {} ({})", format_count(trace.requests),
                  format_count(trace.writes), format_count(trace.accesses), format_count(trace.unique_pages),
                  format_size(uint64_t{1} << simulation.page_shift),
                  format_size(trace.unique_pages << simulation.page_shift))};
  if (!simulation.device) return lines;
  lines.push_back("device: " + simulation.device->describe());
  const auto kernel = std::ranges::find_if(simulation.runs, &RunResult::is_linux);
  if (kernel != simulation.runs.end())
    lines.back() += "; readahead " + format_size(kernel->readahead.value_or(0));
  if (simulation.think_time > 0) lines.back() += "; think time " + format_duration(simulation.think_time);
  return lines;
}

ResultRows result_rows(const Simulation& simulation) {
  TextRows rows = {{"evict", "prefetch", "predictions", "cache", "pages", "stalled reads", "device bytes",
                    "waiting time", "misses", "miss ratio", "stalled", "fetched", "write-backs", "gap closed",
                    "e", "η0", "η1", "bound"}};
  const bool timed = simulation.device.has_value();
  for (const RunResult& run : simulation.runs) {
    const CacheCounts& counts = run.counts;
    // The gap lies between evictors that fetch on demand, and says nothing of a policy that does not.
    const bool has_gap = run.gap_closed && !run.prefetches();
    rows.push_back(
        {run.policy.evict, run.policy.prefetch, run.predictions ? run.predictions->name() : "",
         format_size(uint64_t{run.cache_pages} << simulation.page_shift), format_count(run.cache_pages),
         timed ? format_count(counts.waited_requests) : "", timed ? format_size(counts.device_bytes) : "",
         timed ? format_duration(counts.waiting) : "", format_count(counts.misses),
         fmt::format("{:.4f}", ratio(counts.misses, simulation.trace.accesses)),
         timed ? "" : format_count(counts.stalled_requests),
         timed ? "" : format_count(counts.misses + counts.prefetched), format_count(counts.writebacks),
         has_gap ? fmt::format("{:.1f}%", 100 * *run.gap_closed) : "", count_or_blank(run.errors.e),
         count_or_blank(run.errors.eta0), count_or_blank(run.errors.eta1), count_or_blank(run.bound)});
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
  const std::string advice = conclusion(simulation);
  return join(describe_trace(simulation), "\n") + "\n\n" +
         (simulation.usual_runs ? overview_text : results_text)(simulation) +
         (advice.empty() ? "" : '\n' + as_paragraph(advice));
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
                 {"seed", simulation.seed},
                 {"device", describe_device(simulation)}};
  for (const RunResult& run : simulation.runs) report["results"].push_back(describe(run, simulation));
  report["enough_pages"] = simulation.enough_memory ? Json(simulation.enough_memory->pages) : Json();
  const std::string advice = conclusion(simulation);
  report["conclusion"] = advice.empty() ? Json() : Json(advice);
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
