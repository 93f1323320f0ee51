// Real programs on data larger than memory: alone, under `pagecast run`, and under `pagecast attach --steer`.
// Each does its work four times, and the last two are timed.

#include <fmt/core.h>
#include <sys/stat.h>

#include "base/text.hpp"
#include "base/units.hpp"
#include "bench/workloads.hpp"

namespace pagecast::bench {
namespace {

/// Shell commands, which run in the data's folder.
struct RealProgram {
  const char* name;
  const char* title;
  std::string prepare;
  std::string work;
};

std::string four_times(const std::string& command) {
  return "for pass in 1 2 3 4; do [ $pass = 3 ] && start=$(date +%s%N); " + command +
         " >/dev/null; done; echo result $(($(date +%s%N) - start))";
}

std::vector<RealProgram> real_programs() {
  const std::string python = "/usr/bin/python3 " PAGECAST_SOURCE_DIR "/tests/programs/mapped_stores.py ";
  // The server refuses to run as root.
  const std::string postgres =
      std::string(geteuid() == 0 ? "setpriv --reuid nobody --regid nogroup --clear-groups " : "") +
      "$(ls -d /usr/lib/postgresql/*/bin | tail -n 1)/";
  const auto sql = [&](const std::string& statements) {
    return "echo \"" + statements + "\" | " + postgres +
           "postgres --single -D pg -c fsync=off -c shared_buffers=16MB -c enable_sort=off -c jit=off "
           "postgres";
  };
  return {
      {"sqlite", "sqlite3, an index scan of 550 MiB",
       "sqlite3 db 'create table t(k, v); insert into t select abs(random()), randomblob(3500) from "
       "generate_series(1, 140000); create index by_k on t(k)'",
       four_times("sqlite3 db 'select sum(length(substr(v, 9))) from t indexed by by_k where k >= 0'")},
      {"postgres", "PostgreSQL, 100,000 rows by index from 390 MiB",
       postgres + "initdb -N pg && " +
           sql("create table t as select random() k, repeat('x', 1500) v from generate_series(1, 250000); "
               "create index on t(k); analyze;"),
       four_times(sql("select sum(length(v)) from (select v from t order by k limit 100000) first;"))},
      {"ripgrep", "ripgrep over 6,000 files of 65 KiB",
       "for name in $(seq 6000); do head -c 49152 /dev/urandom | base64 >$name; done",
       four_times("{ rg -j1 -c 'no such text' . || true; }")},
      {"memmap", "numpy summing a mapped array of 400 MiB", "head -c 400M /dev/urandom >array",
       python + "sum_array"},
      {"lmdb", "LMDB, 35,000 values of 12 KB in the same shuffled order", python + "make_lmdb",
       python + "read_lmdb"},
  };
}

const Benchmark kUnchangedPrograms("programs", [] { with_programs(compare_unchanged); });

}  // namespace

void with_programs(const UseWorkload& use) {
  for (const RealProgram& program : real_programs()) {
    if (!is_chosen(program.name)) continue;
    const DataFile data(0);
    chmod(data.folder().c_str(), 0777);
    const auto shell = [&](const std::string& script) {
      return Words{"sh", "-ec", "cd $0; " + script, data.folder()};
    };
    output_of(shell(program.prepare));
    use({program.name, program.title, "passes/s", shell(program.work), data.folder(),
         [](const std::string& output) { return ratio(2 * kSecond, number_after(output, "result ")); }});
  }
}

}  // namespace pagecast::bench
