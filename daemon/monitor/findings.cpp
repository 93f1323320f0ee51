#include "monitor/findings.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"
#include "base/units.hpp"
#include "report/words.hpp"

namespace pagecast {
namespace {

std::string time_spent(const TimeProfile& profile) {
  std::vector<std::pair<Nanos, std::string_view>> kinds;
  for (size_t i = 0; i < profile.waits.size(); ++i) {
    if (profile.waits[i] > profile.waiting() / 20) kinds.emplace_back(profile.waits[i], kWaitNames[i].words);
  }
  std::ranges::sort(kinds, std::greater());
  std::vector<std::string> parts;
  parts.reserve(kinds.size());
  for (const auto& [time, words] : kinds)
    parts.push_back(kinds.size() == 1 ? fmt::format("for {}", words)
                                      : fmt::format("{} for {}", format_share(time, profile.working), words));
  return fmt::format("Its threads worked for {}, and spent {} of that on storage, in {}{}{}.",
                     format_duration(profile.working + profile.unsampled),
                     format_share(profile.waiting(), std::max<Nanos>(profile.working, 1)),
                     counted(profile.sleeps, "wait"),
                     parts.size() > 1 ? ": "
                     : parts.empty()  ? ""
                                      : " ",
                     join(parts, ", "));
}

std::string describe(const Bottleneck& bottleneck, const DeviceLoad& load) {
  const std::string device = load.name.empty() ? "its storage" : load.name;
  const auto count = [](double rate) { return format_count(static_cast<uint64_t>(rate)); };
  const auto size = [](double rate) { return format_size(static_cast<uint64_t>(rate)); };
  const auto& [used, limits] = std::tie(bottleneck.used, bottleneck.limits);
  if (bottleneck.kind == Bottleneck::Kind::latency) {
    const std::string text = fmt::format("The bottleneck is the latency of {}, {} a read.", device,
                                         format_duration(bottleneck.latency));
    return bottleneck.is_a_guess
               ? text + " Its limits could not be tried."
               : text + fmt::format(" It did {} of the {} operations a second that it can, and {} of {}.",
                                    count(used.operations), count(limits.operations), size(used.bytes),
                                    size(limits.bytes));
  }
  const bool on_bytes = bottleneck.kind == Bottleneck::Kind::bytes;
  return fmt::format(
      "The bottleneck is {} on {}: it did {} of {} a second{}.",
      bottleneck.is_cgroups ? "its cgroup's limit for " + device : "the limit of " + device,
      on_bytes ? "bytes" : "operations", on_bytes ? size(used.bytes) : count(used.operations),
      on_bytes ? size(limits.bytes) : count(limits.operations),
      4 * load.written_bytes > load.all.bytes
          ? fmt::format(", and {:.0f}% of its bytes were writes", 100 * load.written_bytes / load.all.bytes)
          : "");
}

std::string describe(const Conflict& conflict, const Circumstances& circumstances, const Subject& subject) {
  const std::string culprit = name_and_id(conflict.culprit, circumstances, subject);
  const std::string victim = name_and_id(conflict.victim, circumstances, subject);
  if (conflict.kind == Conflict::Kind::evicts) {
    return fmt::format("{} evicts the pages of {}, which spent {:.0f}% of its time on fetching them again.",
                       culprit, victim, 100 * conflict.share);
  }
  return fmt::format("{} starves {}: it took {:.0f}% of the device's bytes.", culprit, victim,
                     100 * conflict.share);
}

std::string kernels_cache(const Usage& total) {
  const uint64_t buffered = total.accesses - total.direct;
  const std::string text =
      fmt::format("The kernel's cache had {} of the pages from an earlier use, and read ahead {}",
                  format_share(at_least_zero(total.kernel.hits), buffered),
                  format_share(at_least_zero(total.kernel.readahead_used), buffered));
  return total.device_bytes == 0
             ? text + '.'
             : text + fmt::format("; {} came from devices.", format_size(total.device_bytes));
}

/// For a workload whose time more memory would not shorten much.
std::string more_memory(const Monitor& monitor, uint64_t memory) {
  // Smaller gains are within the error of the sampled curves.
  constexpr double kSmallestGain = 0.05;
  const uint32_t shift = monitor.page_shift();
  const std::vector<CurvePoint> curve = monitor.lru_curve();
  const double present = miss_ratio_at(curve, memory >> shift);
  const double least = curve.back().miss_ratio;
  const std::string working_set = format_size(monitor.total().working_set.estimate() << shift);
  if (present - least < kSmallestGain * present || present == 0) {
    return fmt::format(
        "More memory would save nothing: it may use {}, and hardly a page of the {} that it uses would miss "
        "twice.",
        format_size(memory), working_set);
  }
  const CurvePoint& enough = *std::ranges::find_if(
      curve, [&](const CurvePoint& point) { return present - point.miss_ratio >= 0.9 * (present - least); });
  return fmt::format(
      "It uses {}. With {} of memory in place of {} it would miss {:.0f}% less often, but gain little "
      "time by that.",
      working_set, format_size(enough.cache_pages << shift), format_size(memory),
      100 * (1 - enough.miss_ratio / present));
}

}  // namespace

std::string name_and_id(uint32_t process, const Circumstances& circumstances, const Subject& subject) {
  const auto& neighbour = circumstances.load.neighbour;
  return fmt::format("{} ({})",
                     neighbour && neighbour->pid == process ? neighbour->name : subject.process_name(process),
                     process);
}

std::vector<std::string> describe_findings(const Monitor& monitor, const Circumstances& circumstances,
                                           const Advice& advice, const Subject& subject) {
  const TimeProfile& profile = monitor.profiler().total();
  const Reader& reader = circumstances.reader;
  std::vector<std::string> findings = {time_spent(profile)};
  if (advice.bottleneck.kind != Bottleneck::Kind::none)
    findings.push_back(describe(advice.bottleneck, circumstances.load));
  if (advice.conflict) findings.push_back(describe(*advice.conflict, circumstances, subject));
  // The rest is about pages that went through the kernel's cache.
  if (2 * monitor.total().direct > monitor.total().accesses ||
      profile[Wait::lookups] > profile.waiting() / 4 * 3 || monitor.total().accesses == 0)
    return findings;
  findings.push_back(kernels_cache(monitor.total()));
  const auto is_memory = [](const Remedy& remedy) { return remedy.action == Remedy::Action::memory; };
  if (!is_memory(advice.chosen) && std::ranges::none_of(advice.others, is_memory) && !advice.conflict)
    findings.push_back(more_memory(monitor, reader.memory));
  if (reader.watcher > reader.memory / 20 && profile.again > 0) {
    findings.push_back(
        fmt::format("`attach` itself took {} of the same memory limit. That may have added misses, and so to "
                    "the gains; start it outside the limit to be sure.",
                    format_size(reader.watcher)));
  }
  return findings;
}

}  // namespace pagecast
