#include "monitor/monitor_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "base/units.hpp"
#include "report/fit.hpp"
#include "report/html.hpp"
#include "report/words.hpp"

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
                 {"waited", to_seconds(usage.waited)},
                 {"device_bytes", usage.device_bytes},
                 {"device_latency_ns",
                  {{"count", usage.device_latency.count()},
                   {"p50", usage.device_latency.quantile(0.5)},
                   {"p99", usage.device_latency.quantile(0.99)}}},
                 {"working_set", usage.working_set.estimate() << page_shift},
                 {"pattern", usage.pattern.name()}});
  return object;
}

Json describe(const Suggestion& suggestion) {
  constexpr std::array kActions = {"nothing", "run",       "steer",       "memory", "hints",
                                   "warm",    "own_cache", "buffered_io", "device", "memory_limit"};
  const Remedy& remedy = suggestion.remedy;
  return {{"action", kActions.at(static_cast<size_t>(remedy.action))},
          {"command", suggestion.command},
          {"size", remedy.size},
          {"speedup", remedy.gain.speedup},
          {"overall_speedup", remedy.gain.overall},
          {"next_speedup", remedy.next_run},
          {"text", suggestion.text}};
}

Json describe(const Verdict& verdict) {
  const Bottleneck& bottleneck = verdict.bottleneck;
  Json object = {{"memory", verdict.memory},
                 {"verdict", verdict.findings},
                 {"advice", describe(verdict.advice)},
                 {"other_remedies", Json::array()},
                 {"bottleneck", name_of(bottleneck.kind)},
                 {"device", nullptr}};
  for (const Suggestion& other : verdict.others) {
    object["other_remedies"].push_back(describe(other));
    object["verdict"].push_back(other.text);
  }
  object["verdict"].push_back(verdict.advice.text);
  if (bottleneck.kind == Bottleneck::Kind::none) return object;
  object["device"] = {{"latency_ns", bottleneck.latency},
                      {"operations", bottleneck.used.operations},
                      {"operations_limit", bottleneck.limits.operations},
                      {"bytes", bottleneck.used.bytes},
                      {"bytes_limit", bottleneck.limits.bytes},
                      {"cgroup_limit", bottleneck.is_cgroups},
                      {"guessed", bottleneck.is_a_guess}};
  return object;
}

Json describe(const TimeProfile& profile) {
  Json object = {{"working", to_seconds(profile.working)},
                 {"processor", to_seconds(profile.processor)},
                 {"fetching", to_seconds(profile.fetching())},
                 {"fetching_predictable", to_seconds(profile.predictable)},
                 {"fetching_again", to_seconds(profile.again)}};
  for (size_t i = 0; i < kWaitNames.size(); ++i)
    object["waiting"][std::string(kWaitNames[i].key)] = to_seconds(profile.waits[i]);
  return object;
}

/// The columns are in order of importance, since a narrow terminal loses the last.
Table::Row header(const char* first) {
  return {first, "pattern", "waited", "reads", "hits", "device", "working set", "latency", "ahead", "wasted"};
}

Table::Row row(const std::string& name, const Usage& usage, uint32_t page_shift) {
  const KernelCounts& kernel = usage.kernel;
  return {name,
          std::string(usage.pattern.name()),
          usage.waited == 0 ? "-" : format_duration(usage.waited),
          format_count(usage.reads),
          format_share(at_least_zero(kernel.hits), buffered(kernel)),
          format_size(usage.device_bytes),
          format_size(usage.working_set.estimate() << page_shift),
          usage.device_latency.count() == 0 ? "-" : format_duration(usage.device_latency.quantile(0.5)),
          format_share(at_least_zero(kernel.readahead_used), buffered(kernel)),
          format_size(at_least_zero(kernel.readahead_wasted + kernel.readahead_unread) << page_shift)};
}

/// A command stays on one line, so that it can be copied.
std::string with_command(const std::string& text, const Suggestion& suggestion) {
  return suggestion.command.empty() ? text : text + "    " + printable(suggestion.command_line()) + '\n';
}

}  // namespace

void MonitorReport::mark(Nanos elapsed) {
  constexpr size_t kMostSnapshots = 1024;
  if (snapshots_.size() == kMostSnapshots) {
    for (size_t i = 1; i < kMostSnapshots / 2; ++i) snapshots_[i] = snapshots_[2 * i + 1];
    snapshots_.resize(kMostSnapshots / 2);
  }
  const Usage& total = monitor_.total();
  const TimeProfile& profile = monitor_.profiler().total();
  snapshots_.push_back(
      {elapsed, total.reads, total.device_bytes, total.kernel, profile.working, profile.waiting()});
}

MonitorReport::Ranked MonitorReport::busiest(const Monitor::Usages& usages, size_t most, Nanos least_wait) {
  Ranked ranked;
  for (const auto& [key, usage] : usages) {
    if (usage.waited >= least_wait) ranked.emplace_back(key, &usage);
  }
  const auto end = ranked.begin() + static_cast<ptrdiff_t>(std::min(most, ranked.size()));
  std::ranges::partial_sort(ranked, end, std::greater(), [](const auto& each) {
    return std::tuple(each.second->waited, each.second->accesses, each.second->writes, each.first);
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

MonitorReport::Rows MonitorReport::process_rows(size_t most, Nanos least_wait) const {
  Rows rows = {header("process")};
  for (const auto& [pid, usage] : busiest(monitor_.processes(), most, least_wait)) {
    rows.push_back(row(process_name(pid) + (pid == Monitor::kOthers ? "" : ' ' + std::to_string(pid)), *usage,
                       monitor_.page_shift()));
  }
  return rows;
}

MonitorReport::Rows MonitorReport::file_rows(size_t most, Nanos least_wait) const {
  Rows rows = {header("file")};
  for (const auto& [volume, usage] : busiest(monitor_.files(), most, least_wait))
    rows.push_back(row(file_name(volume), *usage, monitor_.page_shift()));
  return rows;
}

MonitorReport::Rows MonitorReport::curve_rows(size_t columns) const {
  // The largest sizes matter most, so it is the smallest that a narrow terminal loses.
  constexpr size_t kLabelWidth = 15;
  constexpr size_t kSizeWidth = 10;
  const size_t shown = std::min<size_t>((columns - std::min(columns, kLabelWidth)) / kSizeWidth, 8);
  const auto lru = monitor_.lru_curve();
  const auto ours = monitor_.auto_curve();
  Rows rows = {{"miss ratio with"}, {"lru"}, {"auto"}};
  for (const CurvePoint& point : std::span(lru).last(std::min(lru.size(), shown))) {
    rows[0].push_back(format_size(point.cache_pages << monitor_.page_shift()));
    rows[1].push_back(fmt::format("{:.3f}", point.miss_ratio));
    rows[2].push_back(fmt::format("{:.3f}", miss_ratio_at(ours, point.cache_pages)));
  }
  return rows;
}

const Snapshot& MonitorReport::previous() const {
  return snapshots_[snapshots_.size() - std::min<size_t>(snapshots_.size(), 2)];
}

uint64_t MonitorReport::a_second(uint64_t Snapshot::*count) const {
  const Snapshot& last = snapshots_.back();
  return static_cast<uint64_t>(
      ratio(last.*count - previous().*count, to_seconds(last.elapsed - previous().elapsed)));
}

std::string MonitorReport::share_of_pages(int64_t KernelCounts::*count) const {
  const KernelCounts& last = snapshots_.back().kernel;
  return format_share(at_least_zero(last.*count - previous().kernel.*count),
                      buffered(last) - buffered(previous().kernel));
}

std::string MonitorReport::line() const {
  return fmt::format("{:5.0f} s  {:>9} reads/s  hits {:>6}  ahead {:>6}  device {:>9}/s  lost {}\n",
                     to_seconds(snapshots_.back().elapsed), format_count(a_second(&Snapshot::reads)),
                     share_of_pages(&KernelCounts::hits), share_of_pages(&KernelCounts::readahead_used),
                     format_size(a_second(&Snapshot::device_bytes)),
                     format_count(capture_.lost() + capture_.lost_others()));
}

std::string MonitorReport::screen(size_t rows, size_t columns) const {
  const Snapshot& last = snapshots_.back();
  const std::string heading = fmt::format("After {:.0f} s: ", to_seconds(last.elapsed));
  if (last.reads == 0 && last.waiting == 0) return wrapped("no reads of files yet.", columns, heading);
  const Nanos working = last.working - previous().working;
  std::string text = working == 0
                         ? wrapped("no reads just now.", columns, heading) + '\n'
                         : wrapped(format_share(last.waiting - previous().waiting, working) +
                                       " of its working time goes into waiting for a device.",
                                   columns, heading) +
                               wrapped(fmt::format("{} reads/s; {} hits, {} read ahead; {}/s from devices",
                                                   format_count(a_second(&Snapshot::reads)),
                                                   share_of_pages(&KernelCounts::hits),
                                                   share_of_pages(&KernelCounts::readahead_used),
                                                   format_size(a_second(&Snapshot::device_bytes))),
                                       columns);
  if (const uint64_t lost = capture_.lost() + capture_.lost_others(); lost > 0)
    text += wrapped(counted(lost, "event") + " came too fast to be counted.", columns);

  // Three empty lines, two headers and the curve.
  const size_t taken = static_cast<size_t>(std::ranges::count(text, '\n')) + 8;
  const size_t room = std::max(rows, taken + 2) - taken;
  const Rows processes = process_rows(std::max<size_t>(room / 3, 1));
  return first_rows(text + '\n' + fitted_table(file_rows(room + 1 - processes.size()), 2, columns) + '\n' +
                        fitted_table(processes, 2, columns) + '\n' +
                        fitted_table(curve_rows(columns), 1, columns),
                    rows);
}

std::string MonitorReport::totals() const {
  const Usage& total = monitor_.total();
  const std::string text =
      fmt::format("{} and {} in {}; ", counted(total.reads, "read"), counted(total.writes, "write"),
                  format_duration(snapshots_.back().elapsed));
  if (capture_.lost() + capture_.lost_others() == 0) return text + "no events were lost";
  return text + fmt::format("{} and {} came too fast to be counted", counted(capture_.lost(), "more request"),
                            counted(capture_.lost_others(), "other event"));
}

std::string MonitorReport::summary(const Verdict& verdict, size_t rows, size_t columns) const {
  // Even in a file, one long path should not push the figures out of sight.
  const size_t table_columns = std::min<size_t>(columns, 150);
  std::string text = with_command(wrapped(verdict.advice.text, columns), verdict.advice);
  for (const Suggestion& other : verdict.others)
    text += with_command(wrapped(other.text, columns, "- "), other);
  text += '\n';
  for (const std::string& sentence : verdict.findings) text += wrapped(sentence, columns);
  text += wrapped(totals() + '.', columns);
  // Where a workload waits, what did not wait is beside the point.
  const Nanos least_wait =
      verdict.bottleneck.kind == Bottleneck::Kind::none ? 0 : monitor_.total().waited / 1000;
  // The tables give way, so that the conclusion stays on the screen.
  const auto taken = static_cast<size_t>(std::ranges::count(text, '\n'));
  for (const Rows& table : {file_rows(5, least_wait), process_rows(3, least_wait)}) {
    if (table.size() > 1) text += '\n' + fitted_table(table, 2, table_columns);
  }
  return first_rows(text, std::max(rows, taken + 3));
}

std::string MonitorReport::json(const Verdict* verdict) const {
  const size_t most = verdict != nullptr ? Monitor::kMostListed + 1 : 20;
  const uint32_t shift = monitor_.page_shift();
  Json report = describe({{"type", verdict != nullptr ? "summary" : "progress"},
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
  report["time"] = describe(monitor_.profiler().total());
  if (verdict != nullptr) {
    report.update(describe(*verdict));
    report["missing_hooks"] = Json::array();
    for (const MissingHook& hook : capture_.missing_hooks()) report["missing_hooks"].push_back(hook.events);
  }
  return report.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

std::string MonitorReport::waiting_chart() const {
  const Profiler& profiler = monitor_.profiler();
  std::vector<html::Series> kinds;
  for (size_t kind = 0; kind < kWaitNames.size(); ++kind) {
    if (profiler.total().waits[kind] == 0) continue;
    html::Series& series = kinds.emplace_back(html::Series{std::string(kWaitNames[kind].words), {}, kind});
    Nanos time = 0;
    for (const TimeProfile& span : profiler.timeline())
      series.points.emplace_back(to_seconds(time += profiler.span()), ratio(span.waits[kind], span.working));
  }
  if (kinds.empty()) return html::paragraph("It never waited for storage.");
  return html::line_chart({"seconds", html::short_count}, {"share of its working time", html::percent},
                          kinds);
}

std::string MonitorReport::html(const Verdict& verdict) const {
  const auto command = [](const Suggestion& each) {
    return each.command.empty() ? "" : html::code(each.command_line());
  };
  std::string answer = html::callout(verdict.advice.text) + command(verdict.advice);
  for (const Suggestion& other : verdict.others) answer += html::paragraph(other.text) + command(other);
  std::string evidence;
  for (const std::string& sentence : verdict.findings) evidence += html::paragraph(sentence);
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
      answer + html::section("Where the waiting went", totals(), evidence + waiting_chart()) +
          html::section("Files", legend, html::table(file_rows(200), 2)) +
          html::section("Processes", "", html::table(process_rows(100), 2)) +
          html::section("The kernel's cache over time", "",
                        html::line_chart({"seconds", html::short_count}, {"share of accesses", html::percent},
                                         shares)) +
          html::section("Miss-ratio curves", "From sampled shadow caches, without prefetch.",
                        html::line_chart(html::size_axis(), {"miss ratio", html::percent}, curves)));
}

}  // namespace pagecast
