// Runs `attach` on each unchanged program, follows its advice, and sets the measured gain beside the promised
// one. Where the advice cannot be followed, or is that nothing will help, it measures `run` instead.

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "base/units.hpp"
#include "bench/workloads.hpp"
#include "replay/real_io/real_io.hpp"

namespace pagecast::bench {
namespace {

/// One way to do a workload's work.
struct Way {
  std::function<std::string()> work;
  uint64_t cache = 0;          ///< from which the memory cap follows
  std::vector<double> speeds;  ///< of the last passes
  std::vector<double> runs_a_second;

  void sample(const Workload& workload) {
    if (!workload.warm) make_cold(workload.folder);
    Arena arena(cache, false);
    const Nanos start = now();
    const std::string output = arena.run_for_text(work);
    runs_a_second.push_back(ratio(kSecond, now() - start));
    speeds.push_back(workload.speed ? workload.speed(output) : runs_a_second.back());
  }
};

Way under(Words command, const Workload& workload) {
  command.insert(command.end(), workload.command.begin(), workload.command.end());
  if (command[0] == "pagecast") command[0] = kProgram;
  return {[command] { return output_of(command); }, workload.cache};
}

/// Only the program enters the memory cap, so that `attach` does not take a part of it.
nlohmann::json ask_for_advice(const Workload& workload) {
  if (workload.warm) {
    output_of(workload.command);
  } else {
    make_cold(workload.folder);
  }
  const MemoryCap cap(memory_cap_for(workload.cache));
  const Way attach = under({"pagecast", "attach", "--json", "--interval", "1h", "--", "sh", "-ec",
                            R"(echo $$ >"$0/cgroup.procs"; exec "$@")", cap.path()},
                           workload);
  return nlohmann::json::parse(split(trim(attach.work()), '\n').back()).at("advice");
}

/// Returns nothing if there is no advice that can be followed.
std::optional<Way> way_to_follow(const nlohmann::json& advice, const Workload& workload) {
  if (Words command = advice.at("command"); !command.empty()) {
    // The advised command runs inside the cap, so the shell that enters it is left out.
    command.erase(std::ranges::find(command, "--") + 1, command.end());
    return under(command, workload);
  }
  if (advice.at("action") == "hints" && workload.hinted) return Way{workload.hinted, workload.cache};
  if (advice.at("action") != "memory") return {};
  Way way = under({}, workload);
  while (memory_cap_for(way.cache) < advice.at("size")) way.cache += kMiB;
  return way;
}

void print_advice_row(const Words& cells) {
  fmt::print("{:<14}{:<9}{:>9}{:>10}{:>17}{:>10}  {}\n", cells[0], cells[1], cells[2], cells[3], cells[4],
             cells[5], cells[6]);
  std::fflush(stdout);
}

void follow_advice(const Workload& workload) {
  constexpr double kTolerance = 1.5;
  const nlohmann::json advice = ask_for_advice(workload);
  const std::optional<Way> advised = way_to_follow(advice, workload);
  Way alone = under({}, workload);
  Way other = advised.value_or(under({"pagecast", "run", "-q", "--"}, workload));
  for (int round = 0; round < rounds(3); ++round) {
    alone.sample(workload);
    other.sample(workload);
  }
  const double gain = median(other.speeds) / median(alone.speeds);
  const double overall = median(other.runs_a_second) / median(alone.runs_a_second);
  const double promised = advised ? advice.at("speedup").get<double>() : 1;
  const double promised_overall = advised ? advice.at("overall_speedup").get<double>() : 1;
  const double error =
      std::max({gain / promised, promised / gain, overall / promised_overall, promised_overall / overall});
  std::string outcome =
      fmt::format("{} by a factor of {:.2f}", error <= kTolerance ? "kept, off" : "MISSED", error);
  if (advised && std::min(gain, overall) < 1) outcome += "; SLOWER";
  if (!advised) outcome += " (under `run`)";
  const auto figure = [](double value) { return fmt::format("{:.2f}", value); };
  print_advice_row({workload.name, advice.at("action"), figure(promised), figure(gain),
                    figure(promised_overall), figure(overall), outcome});
}

void check_advice(void (*with_workloads)(const UseWorkload&)) {
  if (geteuid() != 0) return fmt::print("SKIPPED: attach needs root\n");
  print_advice_row({"last passes", "advice", "promised", "measured", "overall promised", "measured", ""});
  with_workloads(follow_advice);
}

void with_every_kind_of_advice(const UseWorkload& use) {
  Words patterns = kPatterns;
  // These two are for more memory, and for less readahead.
  patterns.insert(patterns.end(), {"crowded", "short-runs"});
  with_patterns(patterns, use);
}

const Benchmark kPatternsAdvice("advice-patterns", [] { check_advice(with_every_kind_of_advice); });
const Benchmark kProgramsAdvice("advice-programs", [] { check_advice(with_programs); });
const Benchmark kEverydayAdvice("advice-everyday", [] { check_advice(with_everyday_commands); });
const Benchmark kPythonAdvice("advice-python", [] { check_advice(with_python_loops); });
const Benchmark kSqliteAdvice("advice-sqlite", [] { check_advice(with_sqlite); });
const Benchmark kRocksdbAdvice("advice-rocksdb", [] { check_advice(with_rocksdb); });

}  // namespace
}  // namespace pagecast::bench
