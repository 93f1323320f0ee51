// The first pass of unchanged programs: alone, and following a log under `run` and under `attach --steer`.

#include <fmt/core.h>

#include "base/text.hpp"
#include "base/units.hpp"
#include "bench/bench.hpp"

namespace pagecast::bench {
namespace {

/// Shell commands, which run in the data's folder.
struct RepeatedProgram {
  const char* name;
  const char* title;
  std::string prepare;
  std::string work;
  /// What else is recorded, to give `work` a log that is stale or wrong.
  std::vector<std::pair<const char*, std::string>> other_work;
  bool warm = false;
};

std::vector<RepeatedProgram> repeated_programs() {
  const auto table = [](int rows) {
    return fmt::format(
        "sqlite3 db 'create table t(a, b, v); insert into t select abs(random()), abs(random()), "
        "randomblob(3500) from generate_series(1, {}); create index a on t(a); create index b on t(b)'",
        rows);
  };
  const auto scan_by = [](const char* index, const char* filter = "") {
    return fmt::format(
        "sqlite3 db 'select sum(length(substr(v, 9))) from t indexed by {0} where {0} >= 0 {1}'", index,
        filter);
  };
  return {
      {"sqlite",
       "sqlite3, a cold index scan of 550 MiB",
       table(140'000),
       scan_by("a"),
       {{"another query's", scan_by("b")}}},
      {"stale",
       "sqlite3, nine rows in ten of that scan",
       table(140'000),
       scan_by("a", "and a % 10 != 0"),
       {{"a stale", scan_by("a", "and a % 10 != 1")}}},
      {"warm", "sqlite3, a warm index scan of 200 MiB", table(50'000), scan_by("a"), {}, /*warm=*/true},
      {"files",
       "cat of 20,000 cold, shuffled files of 16 KiB",
       "head -c 320000K /dev/urandom | split -a 5 -b 16K - part; ls | shuf >names; sync -f .",
       "xargs cat <names",
       {}},
  };
}

void hints_from() {
  if (geteuid() != 0) return fmt::print("SKIPPED hints-from: recording needs root\n");
  for (const RepeatedProgram& program : repeated_programs()) {
    if (!is_chosen(program.name)) continue;
    const DataFile data(0);
    const auto command = [&](Words words, const std::string& script) {
      words.insert(words.end(), {"sh", "-ec", "cd $0; { " + script + "; } >/dev/null", data.folder()});
      return words;
    };
    output_of(command({}, program.prepare));
    // The time is the whole command's, with the loading of the log and of the probes.
    const auto side = [&](const std::string& name, const Words& words) {
      return Contender{name, [&, words] {
                         if (!program.warm) make_cold(data.folder());
                         return Arena(256 * kMiB, false).run([&] {
                           const Nanos start = now();
                           output_of(command(words, program.work));
                           return ratio(60 * kSecond, now() - start);
                         });
                       }};
    };
    std::vector<Contender> sides = {side("kernel", {})};
    const auto add_log = [&](const std::string& whose, const std::string& work) {
      const std::string log = fmt::format("{}/log{}", data.folder(), sides.size());
      output_of(command({kProgram, "record", "-o", log, "--"}, work));
      sides.push_back(side("run, " + whose + " log", {kProgram, "run", "--hints-from", log, "--"}));
      sides.push_back(
          side("--steer, " + whose + " log", {kProgram, "attach", "--steer", "--hints-from", log, "--"}));
    };
    add_log("its own", program.work);
    for (const auto& [whose, work] : program.other_work) add_log(whose, work);
    compare(program.title, "passes/min", sides);
  }
}

const Benchmark kHintsFrom("hints-from", hints_from);

}  // namespace
}  // namespace pagecast::bench
