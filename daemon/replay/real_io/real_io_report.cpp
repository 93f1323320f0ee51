#include "replay/real_io/real_io_report.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/units.hpp"
#include "replay/report.hpp"
#include "report/table.hpp"

namespace pagecast {
namespace {

const char* name_of(Side side) {
  if (side == Side::cache) return "cache";
  return side == Side::kernel ? "kernel" : "kernel-no-readahead";
}

/// Returns the time of the kernel at its better setting, or 0 if it did not run.
Nanos best_kernel_time(const RealIoResult& result) {
  Nanos best = 0;
  for (const Pass& pass : result.passes) {
    if (pass.side != Side::cache && (best == 0 || pass.elapsed < best)) best = pass.elapsed;
  }
  return best;
}

}  // namespace

std::string real_io_table(const TraceInfo& info, const PackedTrace& trace, const RealIoResult& result) {
  std::string text = describe_format(info) + '\n';
  text += fmt::format(
      "{} reads over {}; cache {}, {}\n", format_count(trace.reads.size()), format_size(trace.footprint()),
      format_size(result.cache_bytes),
      result.memory_cap > 0 ? "both sides capped at " + format_size(result.memory_cap) : "no memory cap");
  if (trace.writes_left_out > 0)
    text += fmt::format("{} writes left out\n", format_count(trace.writes_left_out));
  const Nanos kernel = best_kernel_time(result);
  Table table({"io", "time", "speed-up", "stalls", "p50", "p99", "p99.9", "device bytes", "hit ratio"});
  for (const Pass& pass : result.passes) {
    table.add({name_of(pass.side), format_duration(pass.elapsed),
               kernel == 0 ? "-" : fmt::format("{:.2f}x", ratio(kernel, pass.elapsed)),
               format_count(pass.stalled_requests), format_duration(pass.p50), format_duration(pass.p99),
               format_duration(pass.p999), format_size(pass.device_bytes),
               format_share(pass.hits, pass.hits + pass.misses)});
  }
  return text + '\n' + table.render() + "\nEvery byte was checked, and was right.\n";
}

std::string real_io_json(const TraceInfo& info, const PackedTrace& trace, const RealIoResult& result) {
  nlohmann::ordered_json report = {{"trace",
                                    {{"format", info.format},
                                     {"requests", trace.reads.size()},
                                     {"writes_left_out", trace.writes_left_out},
                                     {"footprint", trace.footprint()}}},
                                   {"cache_size", result.cache_bytes},
                                   {"memory_cap", result.memory_cap}};
  for (const Pass& pass : result.passes) {
    auto& entry = report["results"].emplace_back();
    entry = {{"io", name_of(pass.side)},
             {"seconds", to_seconds(pass.elapsed)},
             {"bytes_checked", pass.bytes},
             {"stalled_requests", pass.stalled_requests},
             {"device_bytes", pass.device_bytes},
             {"latency_ns", {{"p50", pass.p50}, {"p99", pass.p99}, {"p999", pass.p999}}}};
    if (pass.side == Side::cache)
      entry.update({{"hits", pass.hits}, {"misses", pass.misses}, {"kernel_reads", pass.kernel_reads}});
  }
  return report.dump(2) + '\n';
}

}  // namespace pagecast
