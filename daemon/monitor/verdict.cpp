#include "monitor/verdict.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "base/units.hpp"
#include "report/words.hpp"

namespace pagecast {
namespace {

/// Smaller gains are within the error of the sampled curves.
constexpr double kSmallestGain = 0.05;

std::string cost(const Monitor& monitor) {
  const Usage& total = monitor.total();
  const uint64_t buffered = total.accesses - total.direct;
  std::string text =
      buffered == 0
          ? "All reads bypassed the kernel's cache"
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
        "More memory would save nothing: it may use {}, and hardly a page of the {} that it uses would miss "
        "twice.",
        format_size(memory), working_set);
  }
  const CurvePoint& enough = *std::ranges::find_if(
      curve, [&](const CurvePoint& point) { return present - point.miss_ratio >= 0.9 * (present - least); });
  return fmt::format(
      "More memory would help: {} in place of {} would save {:.0f}% of the misses. The working set is {}.",
      format_size(enough.cache_pages << shift), format_size(memory), 100 * (1 - enough.miss_ratio / present),
      working_set);
}

std::optional<std::string> better_eviction(const Monitor& monitor, uint64_t memory) {
  const uint64_t pages = memory >> monitor.page_shift();
  const double lru = miss_ratio_at(monitor.lru_curve(), pages);
  const double saved = lru - miss_ratio_at(monitor.auto_curve(), pages);
  if (saved < kSmallestGain * lru || lru == 0) return {};
  const auto saved_pages = static_cast<uint64_t>(saved * static_cast<double>(monitor.all_accesses()));
  return fmt::format("In the same memory, pagecast's eviction would save {:.0f}% of LRU's misses, about {}.",
                     100 * saved / lru, format_size(saved_pages << monitor.page_shift()));
}

std::string time_spent(const Monitor& monitor) {
  const TimeProfile profile = monitor.profiler().latest(1);
  return fmt::format(
      "Its threads worked for {}, and spent {} of that getting pages from a device; {} had to wait.",
      format_duration(profile.working + profile.unsampled),
      format_share(profile.all.time, std::max<Nanos>(profile.working, 1)),
      counted(at_least_zero(monitor.total().kernel.stalled_reads), "read"));
}

const char* words_for(Advice::Cause cause) {
  switch (cause) {
    case Advice::Cause::learnable_order:
      return "it waits for reads whose order pagecast can learn, and so fetch ahead";
    case Advice::Cause::loop:
      return "it loops over more than its memory holds, and pagecast would keep part of the loop";
    case Advice::Cause::hot_set:
      return "it rereads a small set of pages, which pagecast would serve without system calls";
    case Advice::Cause::wasted_readahead:
      return "it waits for readahead that it does not use, which pagecast would turn off";
    case Advice::Cause::evictions:
      return "it waits for pages that it had before, and that were evicted";
    case Advice::Cause::no_order:
      return "it waits for reads in an order that cannot be learned";
    case Advice::Cause::too_few_reads:
      return "it spent hardly any time on files";
    case Advice::Cause::little_waiting:
      return "it spends little of its time waiting for a device";
    case Advice::Cause::direct_io:
      return "it reads with direct I/O, which bypasses the caches";
    case Advice::Cause::scan:
      return "it scans forward, and the kernel already reads ahead of it";
    case Advice::Cause::short_run:
      return "too little of this run went into reads that could be made faster";
    case Advice::Cause::small_gain:
    case Advice::Cause::steered:
      break;
  }
  return "it waits for a device, but neither prefetch nor more memory would save much of that";
}

std::string times(double speedup) {
  return fmt::format("{:.{}f} times as fast", speedup, speedup < 10 ? 1 : 0);
}

std::string expectation(const Advice& advice, const Circumstances& circumstances) {
  const bool differ = std::abs(std::log(advice.speedup / advice.overall_speedup)) > std::log(1.15);
  const char* span = circumstances.whole_program ? "a whole run like this one" : "the whole time watched";
  return (differ ? fmt::format("Expect it to be about {} once it is under way, and {} over {}.",
                               times(advice.speedup), times(advice.overall_speedup), span)
                 : fmt::format("Expect it to be about {}.", times(advice.speedup))) +
         (advice.is_a_guess ? " That is a cautious guess, since the device could not be timed." : "");
}

std::string advice_in_words(const Advice& advice, const Circumstances& circumstances) {
  if (advice.cause == Advice::Cause::steered) return "Steering was on. For advice, attach without --steer.";
  const char* cause = words_for(advice.cause);
  const std::string gain = expectation(advice, circumstances);
  switch (advice.action) {
    case Advice::Action::run:
      return fmt::format("{} it under `pagecast run`: {}. {}",
                         circumstances.whole_program ? "Start" : "Restart", cause, gain);
    case Advice::Action::steer:
      return fmt::format("Use `pagecast attach --steer`: {}. {}", cause, gain);
    case Advice::Action::memory:
      return fmt::format(
          "{} from {} to {}: {}. {}",
          circumstances.reader.limited ? "Raise its memory limit" : "Raise the machine's memory",
          format_size(circumstances.reader.memory), format_size(advice.size), cause, gain);
    case Advice::Action::hints:
      return fmt::format(
          "No command or setting will help: {}. If the program knows its reads in advance, have it announce "
          "them, with pagecast.ahead in Python or pagecast_hint_sequence in the C library. {}",
          cause, gain);
    case Advice::Action::nothing:
      break;
  }
  return fmt::format("Nothing will help: {}.", cause);
}

std::vector<std::string> command_for(const Advice& advice, const Target& target,
                                     const std::vector<std::string>& program) {
  std::vector<std::string> words;
  const auto add = [&](const char* flag, const std::string& value) {
    words.insert(words.end(), {flag, value});
  };
  if (advice.action == Advice::Action::run) {
    words = {"pagecast", "run"};
    if (advice.size > 0) add("--cache-size", fmt::format("{}MiB", advice.size / kMiB));
    if (program.empty()) add("--", "PROGRAM");
  } else if (advice.action == Advice::Action::steer) {
    words = {"pagecast", "attach", "--steer"};
    for (const pid_t pid : target.pids) add("--pid", std::to_string(pid));
    for (const std::string& unit : target.units) add("--unit", unit);
    for (const std::string& cgroup : target.cgroups) add("--cgroup", cgroup);
    for (const std::string& path : target.paths) add("--path", path);
    if (target.all) words.emplace_back("--all");
  }
  if (words.empty() || program.empty()) return words;
  words.emplace_back("--");
  words.insert(words.end(), program.begin(), program.end());
  return words;
}

std::string quoted_for_shell(const std::string& word) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view("%+,-./:=@_").find(static_cast<char>(letter)) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return word;
  return '\'' + join(split(word, '\''), "'\\''") + '\'';
}

}  // namespace

std::string Verdict::command_line() const {
  std::vector<std::string> words;
  if (advice.action == Advice::Action::steer) words.emplace_back("sudo");
  std::ranges::transform(command, std::back_inserter(words), quoted_for_shell);
  return join(words, " ");
}

Verdict make_verdict(const Monitor& monitor, const Circumstances& circumstances, const Advice& advice,
                     const Target& target, const std::vector<std::string>& program) {
  Verdict verdict{.memory = circumstances.reader.memory, .advice = advice};
  if (monitor.total().accesses == 0) {
    verdict.advice_text =
        "No reads of files were seen. Reads of tmpfs, and of pages that are already mapped, do not show.";
    return verdict;
  }
  verdict.findings = {time_spent(monitor), cost(monitor), more_memory(monitor, verdict.memory)};
  if (const auto eviction = better_eviction(monitor, verdict.memory)) verdict.findings.push_back(*eviction);
  if (const Reader& reader = circumstances.reader;
      reader.watcher > reader.memory / 20 && monitor.profiler().latest(1).repeated.reads > 0) {
    verdict.findings.push_back(
        fmt::format("`attach` itself took {} of the same memory limit. That may have added misses, and so to "
                    "the gain below; start it outside the limit to be sure.",
                    format_size(reader.watcher)));
  }
  if (advice.later) {
    verdict.findings.push_back(fmt::format(
        "`pagecast {}` would make it about {} in the end, but this run is too short for that to pay.",
        advice.later->first == Advice::Action::run ? "run" : "attach --steer", times(advice.later->second)));
  }
  verdict.advice_text = advice_in_words(advice, circumstances);
  verdict.command = command_for(advice, target, program);
  return verdict;
}

}  // namespace pagecast
