#include "monitor/verdict.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "base/units.hpp"
#include "monitor/findings.hpp"

namespace pagecast {
namespace {

using Action = Remedy::Action;
using Cause = Remedy::Cause;

const char* words_for(Cause cause) {
  switch (cause) {
    case Cause::learnable_order:
      return "it waits for reads whose order pagecast can learn, and so fetch ahead";
    case Cause::loop:
      return "it loops over more than its memory holds, and pagecast would keep part of the loop";
    case Cause::hot_set:
      return "it rereads a small set of pages, which pagecast would serve without system calls";
    case Cause::wasted_readahead:
      return "it waits for readahead that it does not use, which pagecast would turn off";
    case Cause::cold_file:
      return "it waits for scattered pages of cold files, which pagecast would load in large reads";
    case Cause::narrow_scan:
      return "it scans, and pagecast would read further ahead than the kernel does";
    case Cause::walk:
      return "it works through a cold tree, and pagecast would fetch ahead of it";
    case Cause::cold_start:
      return "it starts cold, and pagecast would remember what it needs";
    case Cause::evictions:
      return "it waits for pages that it had before, and that were evicted";
    case Cause::no_order:
      return "it waits for reads in an order that cannot be learned";
    case Cause::too_few_reads:
      return "it spent hardly any time on files";
    case Cause::little_waiting:
      return "it spends little of its time waiting for a device";
    case Cause::direct_io:
      return "it reads with direct I/O, which bypasses the caches";
    case Cause::writes:
      return "it waits for its writes";
    case Cause::at_limit:
      return "its storage is at a limit, and has no room for prefetch";
    case Cause::scan:
      return "it scans forward, and the kernel already reads ahead of it";
    case Cause::short_run:
      return "too little of this run went into reads that could be made faster";
    case Cause::small_gain:
    case Cause::steered:
      break;
  }
  return "it waits for reads that nothing foretells";
}

std::string times(double speedup) {
  return fmt::format("{:.{}f} times as fast", speedup, speedup < 10 ? 1 : 0);
}

std::string quoted_for_shell(const std::string& word) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view("%+,-./:=@_").find(static_cast<char>(letter)) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return word;
  return '\'' + join(split(word, '\''), "'\\''") + '\'';
}

class Wording {
 public:
  Wording(const Circumstances& circumstances, const Advice& advice, const Subject& subject)
      : circumstances_(circumstances), advice_(advice), subject_(subject) {}

  Suggestion of_advice() const {
    const Remedy& remedy = advice_.chosen;
    if (remedy.cause == Cause::steered)
      return {remedy, "Steering was on. For advice, attach without --steer."};
    if (remedy.action == Action::nothing) {
      const bool is_hopeless = advice_.others.empty() && advice_.bottleneck.kind == Bottleneck::Kind::none;
      return {remedy, fmt::format("{}: {}.", is_hopeless ? "Nothing will help" : "pagecast cannot help",
                                  words_for(remedy.cause))};
    }
    return {remedy,
            fmt::format(
                "{}: {}. {}{}{}", instruction(remedy), words_for(remedy.cause), expectation(remedy),
                advice_.bottleneck.is_a_guess ? " That is a guess, from what such devices usually do." : "",
                to_keep_it_on(remedy)),
            command(remedy)};
  }

  Suggestion of_other(const Remedy& remedy) const {
    const bool is_victims = remedy.action == Action::memory_limit && advice_.conflict;
    return {
        remedy,
        fmt::format("{}, to make {} {}.", instruction(remedy),
                    is_victims ? name_and_id(advice_.conflict->victim, circumstances_, subject_) + " up to"
                               : "it about",
                    times(remedy.gain.overall)),
        command(remedy)};
  }

 private:
  std::string instruction(const Remedy& remedy) const {
    const Reader& reader = circumstances_.reader;
    switch (remedy.action) {
      case Action::run:
        return fmt::format("{} it under `pagecast run`", circumstances_.whole_program ? "Start" : "Restart");
      case Action::steer:
        return "Use `pagecast attach --steer`";
      case Action::memory:
        return fmt::format("Raise {} from {} to {}",
                           reader.limited ? "its memory limit" : "the machine's memory",
                           format_size(reader.memory), format_size(remedy.size));
      case Action::hints:
        return "If the program knows its reads in advance, have it announce them, with pagecast.ahead in "
               "Python or "
               "pagecast_hint_sequence in the C library";
      case Action::warm:
        return "Load its files first";
      case Action::own_cache:
        return fmt::format("Give the program's own cache {} more", format_size(remedy.size));
      case Action::buffered_io:
        return "Turn its direct I/O off and steer it";
      case Action::memory_limit:
        return fmt::format("Start {} under a memory limit",
                           advice_.conflict ? name_and_id(advice_.conflict->culprit, circumstances_, subject_)
                                            : "the other");
      case Action::device:
      case Action::nothing:
        break;
    }
    const Bottleneck& bottleneck = advice_.bottleneck;
    if (bottleneck.kind == Bottleneck::Kind::latency)
      return "Move its files to a volume with half the latency";
    return fmt::format("{} twice the {} a second",
                       bottleneck.is_cgroups ? "Allow its cgroup" : "Use a volume with",
                       bottleneck.kind == Bottleneck::Kind::bytes ? "bytes" : "operations");
  }

  std::string expectation(const Remedy& remedy) const {
    const auto differ = [](double one, double other) {
      return std::abs(std::log(one / other)) > std::log(1.15);
    };
    const auto& [speedup, overall] = remedy.gain;
    const std::string next = times(remedy.next_run) + " from its next cold start on, if it reads the same.";
    if (remedy.cause == Cause::cold_start)
      return fmt::format("Expect it to be {} the first time, and about {}",
                         differ(overall, 1) ? times(overall) : "no faster", next);
    const char* span = circumstances_.whole_program ? "a whole run like this one" : "the whole time watched";
    // Once a first pass has been fetched, there is no state for it to settle in.
    const bool settles =
        remedy.cause < Cause::cold_file || remedy.cause > Cause::walk || overall < Advice::kWorthHaving;
    const std::string text =
        settles && differ(speedup, overall)
            ? fmt::format("Expect it to be about {} once it is under way, and {} over {}.", times(speedup),
                          times(overall), span)
            : fmt::format("Expect it to be about {}.", times(overall));
    return differ(remedy.next_run, overall) ? text + " With a profile, expect " + next : text;
  }

  std::string to_keep_it_on(const Remedy& remedy) const {
    const std::vector<std::string>& units = subject_.target.units;
    const std::string unit = units.empty() ? circumstances_.reader.service : units[0];
    if (remedy.action != Action::steer || unit.empty() || circumstances_.whole_program) return "";
    return fmt::format(
        " To keep that on, add steer.unit = [\"{}\"] to /etc/pagecast/pagecast.toml, and run "
        "`systemctl enable --now pagecast-steer`.",
        unit);
  }

  std::vector<std::string> command(const Remedy& remedy) const {
    std::vector<std::string> words;
    const auto add = [&](const char* flag, const std::string& value) {
      words.insert(words.end(), {flag, value});
    };
    const std::string mebibytes = std::to_string(remedy.size / kMiB);
    if (remedy.action == Action::warm) {
      words = {"pagecast", "warm", "--into", "kernel"};
      words.insert(words.end(), remedy.paths.begin(), remedy.paths.end());
      return words;
    }
    if (remedy.action == Action::memory_limit)
      return {"systemd-run", "--scope", "-p", "MemoryMax=" + mebibytes + "M", "PROGRAM"};
    if (remedy.action == Action::run) {
      words = {"pagecast", "run"};
      if (remedy.size > 0) add("--cache-size", mebibytes + "MiB");
      if (subject_.program.empty()) add("--", "PROGRAM");
    } else if (remedy.action == Action::steer) {
      const Target& target = subject_.target;
      words = {"pagecast", "attach", "--steer"};
      for (const pid_t pid : target.pids) add("--pid", std::to_string(pid));
      for (const std::string& unit : target.units) add("--unit", unit);
      for (const std::string& container : target.containers) add("--container", container);
      for (const std::string& cgroup : target.cgroups) add("--cgroup", cgroup);
      for (const std::string& path : target.paths) add("--path", path);
      if (target.all) words.emplace_back("--all");
    }
    if (words.empty() || subject_.program.empty()) return words;
    words.emplace_back("--");
    words.insert(words.end(), subject_.program.begin(), subject_.program.end());
    return words;
  }

  const Circumstances& circumstances_;
  const Advice& advice_;
  const Subject& subject_;
};

}  // namespace

std::string Suggestion::command_line() const {
  std::vector<std::string> words;
  if (remedy.action == Action::steer || remedy.action == Action::memory_limit) words.emplace_back("sudo");
  std::ranges::transform(command, std::back_inserter(words), quoted_for_shell);
  return join(words, " ");
}

Verdict make_verdict(const Monitor& monitor, const Circumstances& circumstances, const Advice& advice,
                     const Subject& subject) {
  Verdict verdict{.memory = circumstances.reader.memory, .bottleneck = advice.bottleneck};
  if (monitor.total().accesses == 0 && monitor.profiler().total().sleeps == 0) {
    verdict.advice.text =
        "No reads of files were seen. Reads of tmpfs, and of pages that are already mapped, do not show.";
    return verdict;
  }
  const Wording wording(circumstances, advice, subject);
  verdict.advice = wording.of_advice();
  for (const Remedy& other : advice.others) verdict.others.push_back(wording.of_other(other));
  verdict.findings = describe_findings(monitor, circumstances, advice, subject);
  return verdict;
}

}  // namespace pagecast
