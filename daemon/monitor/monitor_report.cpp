#include "monitor/monitor_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "base/units.hpp"
#include "monitor/verdict.hpp"
#include "report/html.hpp"
#include "report/table.hpp"

namespace pagecast {
namespace {

using Json = nlohmann::ordered_json;

uint64_t buffered(const KernelCounts& counts) {
  return at_least_zero(counts.hits + counts.misses + counts.readahead_used);
}

Json describe(Json object, const Usage& usage, uint32_t page_shift) {
  const KernelCounts& kernel = usage.kernel;
  object.update({{"reads", usage.reads},
                 {"writes", usage.writes},
                 {"faults", usage.faults},
                 {"accesses", usage.accesses},
                 {"direct", usage.direct},
                 {"hits", at_least_zero(kernel.hits)},
                 {"misses", at_least_zero(kernel.misses)},
                 {"hit_ratio", ratio(at_least_zero(kernel.hits), buffered(kernel))},
                 {"readahead_used", at_least_zero(kernel.readahead_used)},
                 {"readahead_wasted", at_least_zero(kernel.readahead_wasted)},
                 {"readahead_unread", at_least_zero(kernel.readahead_unread)},
                 {"stalled_reads", at_least_zero(kernel.stalled_reads)},
                 {"device_bytes", usage.device_bytes},
                 {"device_latency_ns",
                  {{"count", usage.device_latency.count()},
                   {"p50", usage.device_latency.quantile(0.5)},
                   {"p99", usage.device_latency.quantile(0.99)}}},
                 {"working_set", usage.working_set.estimate() << page_shift},
                 {"pattern", usage.pattern.name()}});
  return object;
}

Table::Row header(const char* first) {
  return {first, "pattern", "reads", "hits", "ahead", "wasted", "device", "latency", "working set"};
}

Table::Row row(const std::string& name, const Usage& usage, uint32_t page_shift) {
  const KernelCounts& kernel = usage.kernel;
  return {name,
          std::string(usage.pattern.name()),
          format_count(usage.reads),
          format_share(at_least_zero(kernel.hits), buffered(kernel)),
          format_share(at_least_zero(kernel.readahead_used), buffered(kernel)),
          format_size(at_least_zero(kernel.readahead_wasted + kernel.readahead_unread) << page_shift),
          format_size(usage.device_bytes),
          usage.device_latency.count() == 0 ? "-" : format_duration(usage.device_latency.quantile(0.5)),
          format_size(usage.working_set.estimate() << page_shift)};
}

/// A first column that is too wide loses its start, which for a path says least.
std::string render(std::vector<Table::Row> rows, size_t text_columns, size_t widest = SIZE_MAX) {
  Table table(rows[0], text_columns);
  for (Table::Row& each : std::span(rows).subspan(1)) {
    if (each[0].size() > widest) {
      size_t cut = each[0].size() - widest + 3;
      while (cut < each[0].size() && (each[0][cut] & 0xc0) == 0x80) ++cut;
      each[0].replace(0, cut, "...");
    }
    table.add(each);
  }
  return table.render();
}

}  // namespace

void MonitorReport::mark(Nanos elapsed) {
  constexpr size_t kMostSnapshots = 1024;
  if (snapshots_.size() == kMostSnapshots) {
    for (size_t i = 1; i < kMostSnapshots / 2; ++i) snapshots_[i] = snapshots_[2 * i + 1];
    snapshots_.resize(kMostSnapshots / 2);
  }
  snapshots_.push_back(
      {elapsed, monitor_.total().reads, monitor_.total().device_bytes, monitor_.total().kernel});
}

MonitorReport::Ranked MonitorReport::busiest(const Monitor::Usages& usages, size_t most) {
  Ranked ranked;
  for (const auto& [key, usage] : usages) ranked.emplace_back(key, &usage);
  const auto end = ranked.begin() + static_cast<ptrdiff_t>(std::min(most, ranked.size()));
  std::ranges::partial_sort(ranked, end, std::greater(), [](const auto& each) {
    return std::tuple(each.second->accesses, each.second->writes, each.first);
  });
  ranked.erase(end, ranked.end());
  return ranked;
}

std::string MonitorReport::file_name(uint32_t volume) const {
  if (volume < capture_.info().volumes.size()) return capture_.info().volumes[volume];
  const NamedFile* file = capture_.file(volume);
  return file == nullptr ? "(others)" : file->path;
}

std::string MonitorReport::process_name(uint32_t pid) const {
  return pid == Monitor::kOthers ? "(others)" : capture_.process_name(pid);
}

MonitorReport::Rows MonitorReport::process_rows(size_t most) const {
  Rows rows = {header("process")};
  for (const auto& [pid, usage] : busiest(monitor_.processes(), most)) {
    rows.push_back(row(process_name(pid) + (pid == Monitor::kOthers ? "" : ' ' + std::to_string(pid)), *usage,
                       monitor_.page_shift()));
  }
  return rows;
}

MonitorReport::Rows MonitorReport::file_rows(size_t most) const {
  Rows rows = {header("file")};
  for (const auto& [volume, usage] : busiest(monitor_.files(), most))
    rows.push_back(row(file_name(volume), *usage, monitor_.page_shift()));
  return rows;
}

MonitorReport::Rows MonitorReport::curve_rows() const {
  constexpr size_t kSizesShown = 8;
  const auto lru = monitor_.lru_curve();
  const auto ours = monitor_.auto_curve();
  Rows rows = {{"miss ratio with"}, {"lru"}, {"auto"}};
  for (const CurvePoint& point : std::span(lru).last(std::min(lru.size(), kSizesShown))) {
    rows[0].push_back(format_size(point.cache_pages << monitor_.page_shift()));
    rows[1].push_back(fmt::format("{:.3f}", point.miss_ratio));
    rows[2].push_back(fmt::format("{:.3f}", miss_ratio_at(ours, point.cache_pages)));
  }
  return rows;
}

std::string MonitorReport::line() const {
  const Snapshot& last = snapshots_.back();
  const Snapshot& before = snapshots_[snapshots_.size() - std::min<size_t>(snapshots_.size(), 2)];
  const auto a_second = [&](uint64_t amount) {
    return static_cast<uint64_t>(ratio(amount, to_seconds(last.elapsed - before.elapsed)));
  };
  const uint64_t accesses = buffered(last.kernel) - buffered(before.kernel);
  return fmt::format(
      "{:5.0f} s  {:>9} reads/s  hits {:>6}  ahead {:>6}  device {:>9}/s  lost {}\n",
      to_seconds(last.elapsed), format_count(a_second(last.reads - before.reads)),
      format_share(at_least_zero(last.kernel.hits - before.kernel.hits), accesses),
      format_share(at_least_zero(last.kernel.readahead_used - before.kernel.readahead_used), accesses),
      format_size(a_second(last.device_bytes - before.device_bytes)),
      format_count(capture_.lost() + capture_.lost_others()));
}

std::string MonitorReport::screen(size_t rows, size_t columns) const {
  constexpr size_t kOtherRows = 10;
  constexpr size_t kOtherColumns = 82;
  const size_t room = std::max(rows, kOtherRows + 2) - kOtherRows;
  const size_t widest = std::max(columns, kOtherColumns + 12) - kOtherColumns;
  const Rows processes = process_rows(std::max<size_t>(room / 3, 1));
  return line() + '\n' + render(processes, 2, widest) + '\n' +
         render(file_rows(room + 1 - processes.size()), 2, widest) + '\n' + render(curve_rows(), 1);
}

std::string MonitorReport::totals() const {
  const Usage& total = monitor_.total();
  return fmt::format("{} reads and {} writes in {}; {} requests and {} other events lost",
                     format_count(total.reads), format_count(total.writes),
                     format_duration(snapshots_.back().elapsed), format_count(capture_.lost()),
                     format_count(capture_.lost_others()));
}

std::string MonitorReport::summary(uint64_t memory) const {
  std::string text = totals() + "\n\n";
  if (monitor_.all_accesses() > 0)
    text += render(process_rows(10), 2) + '\n' + render(file_rows(15), 2, 60) + '\n' +
            render(curve_rows(), 1) + '\n';
  return text + join(verdict(monitor_, memory), "\n") + '\n';
}

std::string MonitorReport::json(std::optional<uint64_t> memory) const {
  const size_t most = memory ? Monitor::kMostListed + 1 : 20;
  const uint32_t shift = monitor_.page_shift();
  Json report = describe({{"type", memory ? "summary" : "progress"},
                          {"seconds", to_seconds(snapshots_.back().elapsed)},
                          {"delivered", capture_.delivered()},
                          {"lost", capture_.lost()},
                          {"lost_others", capture_.lost_others()}},
                         monitor_.total(), shift);
  report["processes"] = report["files"] = report["curve"] = Json::array();
  for (const auto& [pid, usage] : busiest(monitor_.processes(), most))
    report["processes"].push_back(describe({{"pid", pid}, {"name", process_name(pid)}}, *usage, shift));
  for (const auto& [volume, usage] : busiest(monitor_.files(), most))
    report["files"].push_back(describe({{"path", file_name(volume)}}, *usage, shift));
  const auto ours = monitor_.auto_curve();
  for (const CurvePoint& point : monitor_.lru_curve()) {
    report["curve"].push_back({{"cache_size", point.cache_pages << shift},
                               {"lru", point.miss_ratio},
                               {"auto", miss_ratio_at(ours, point.cache_pages)}});
  }
  if (memory) {
    report.update(
        {{"memory", *memory}, {"verdict", verdict(monitor_, *memory)}, {"missing_hooks", Json::array()}});
    for (const MissingHook& hook : capture_.missing_hooks()) report["missing_hooks"].push_back(hook.events);
  }
  return report.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

std::string MonitorReport::html(uint64_t memory) const {
  std::string sentences;
  for (const std::string& sentence : verdict(monitor_, memory)) sentences += html::paragraph(sentence);
  std::vector<html::Series> curves = {{"lru", {}, 0}, {"auto", {}, 1}};
  for (html::Series& series : curves) {
    for (const CurvePoint& point : series.name == "lru" ? monitor_.lru_curve() : monitor_.auto_curve()) {
      series.points.emplace_back(point.cache_pages << monitor_.page_shift(), point.miss_ratio);
    }
  }
  std::vector<html::Series> shares = {{"hits", {}, 2}, {"read ahead", {}, 4}};
  for (size_t i = 1; i < snapshots_.size(); ++i) {
    const KernelCounts& last = snapshots_[i].kernel;
    const KernelCounts& before = snapshots_[i - 1].kernel;
    const uint64_t accesses = buffered(last) - buffered(before);
    if (accesses == 0) continue;
    shares[0].points.emplace_back(to_seconds(snapshots_[i].elapsed),
                                  ratio(at_least_zero(last.hits - before.hits), accesses));
    shares[1].points.emplace_back(
        to_seconds(snapshots_[i].elapsed),
        ratio(at_least_zero(last.readahead_used - before.readahead_used), accesses));
  }
  const char* legend =
      "Hits were cached by an earlier use. Ahead: read ahead and used. Wasted: read ahead and not used.";
  return html::page(
      "How the workload reads",
      html::paragraph(totals()) + html::section("Verdict", "", sentences) +
          html::section("Miss-ratio curves", "From sampled shadow caches, without prefetch.",
                        html::line_chart(html::size_axis(), {"miss ratio", html::percent}, curves)) +
          html::section("The kernel's cache over time", "",
                        html::line_chart({"seconds", html::short_count}, {"share of accesses", html::percent},
                                         shares)) +
          html::section("Processes", legend, html::table(process_rows(100), 2)) +
          html::section("Files", "", html::table(file_rows(200), 2)));
}

}  // namespace pagecast
