#include "monitor/verdict.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/units.hpp"

namespace pagecast {
namespace {

/// Smaller gains are within the error of the sampled curves.
constexpr double kSmallestGain = 0.05;

std::string cost(const Monitor& monitor) {
  const Usage& total = monitor.total();
  const uint64_t buffered = total.accesses - total.direct;
  std::string text =
      buffered == 0
          ? "All reads went past the kernel's cache"
          : fmt::format("The kernel's cache had {} of the pages from an earlier use, and read ahead {}",
                        format_share(at_least_zero(total.kernel.hits), buffered),
                        format_share(at_least_zero(total.kernel.readahead_used), buffered));
  if (total.device_bytes == 0) return text + "; nothing was read from a device.";
  return text + fmt::format("; {} came from devices, at {} a request.", format_size(total.device_bytes),
                            format_duration(total.device_latency.quantile(0.5)));
}

std::string more_memory(const Monitor& monitor, uint64_t memory) {
  const uint32_t shift = monitor.page_shift();
  const std::vector<CurvePoint> curve = monitor.lru_curve();
  const double present = miss_ratio_at(curve, memory >> shift);
  const double least = curve.back().miss_ratio;
  const std::string working_set = format_size(monitor.total().working_set.estimate() << shift);
  if (present - least < kSmallestGain * present || present == 0) {
    return fmt::format(
        "More memory would save nothing: with the {} that it may use, only first reads of its {} miss.",
        format_size(memory), working_set);
  }
  const CurvePoint& enough = *std::ranges::find_if(
      curve, [&](const CurvePoint& point) { return present - point.miss_ratio >= 0.9 * (present - least); });
  return fmt::format(
      "More memory would help: {} in place of {} would save {:.0f}% of the misses. The working set is {}.",
      format_size(enough.cache_pages << shift), format_size(memory), 100 * (1 - enough.miss_ratio / present),
      working_set);
}

std::string better_eviction(const Monitor& monitor, uint64_t memory) {
  const uint64_t pages = memory >> monitor.page_shift();
  const double lru = miss_ratio_at(monitor.lru_curve(), pages);
  const double saved = lru - miss_ratio_at(monitor.auto_curve(), pages);
  if (saved < kSmallestGain * lru || lru == 0)
    return "In the same memory, pagecast's eviction would save next to nothing over LRU.";
  const auto saved_pages = static_cast<uint64_t>(saved * static_cast<double>(monitor.all_accesses()));
  return fmt::format("In the same memory, pagecast's eviction would save {:.0f}% of LRU's misses, about {}.",
                     100 * saved / lru, format_size(saved_pages << monitor.page_shift()));
}

std::string prefetching(const Monitor& monitor) {
  const Usage& total = monitor.total();
  const uint64_t stalled = at_least_zero(total.kernel.stalled_reads);
  if (100 * stalled <= total.reads)
    return "Hardly any buffered read waited for a device, so its prefetch would add little.";
  uint64_t regular = 0;
  for (const auto& [volume, file] : monitor.files()) {
    if (file.pattern.name() != "random" && file.pattern.name() != "-")
      regular += at_least_zero(file.kernel.stalled_reads);
  }
  return fmt::format(
      "{} reads waited for a device, about {} in all, {} of them in files read in a regular order. Told of "
      "them ahead, pagecast would fetch them while the program works.",
      format_count(stalled),
      format_duration(static_cast<Nanos>(stalled) * total.device_latency.quantile(0.5)),
      format_share(std::min(regular, stalled), stalled));
}

}  // namespace

std::vector<std::string> verdict(const Monitor& monitor, uint64_t memory) {
  if (monitor.total().accesses == 0)
    return {"No reads of files were seen. Reads of tmpfs and of pages that are already mapped cannot be."};
  return {cost(monitor), more_memory(monitor, memory), better_eviction(monitor, memory),
          prefetching(monitor)};
}

}  // namespace pagecast
