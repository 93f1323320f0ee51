// Real programs on their first cold run and their next, beside the kernel and beside loading their data by
// hand.

#include <sys/stat.h>

#include "base/units.hpp"
#include "bench/bench.hpp"

namespace pagecast::bench {
namespace {

/// Shell commands, which run in the data's folder.
struct ColdProgram {
  const char* name;
  const char* title;
  std::string prepare;
  std::string work;
};

std::vector<ColdProgram> cold_programs() {
  const auto table = [](const std::string& rows) {
    return "sqlite3 db 'create table t(k, v); insert into t select random(), randomblob(900) from "
           "generate_series(1, " +
           rows + "); create index by_k on t(k)'";
  };
  const auto query = [](const std::string& rows) {
    return "sqlite3 db 'select sum(length(substr(v, 9))) from (select v from t indexed by by_k order by k "
           "limit " +
           rows + ")'";
  };
  const std::string as_user = geteuid() == 0 ? "setpriv --reuid nobody --regid nogroup --clear-groups " : "";
  const std::string postgres = as_user + "$(ls -d /usr/lib/postgresql/*/bin | tail -n 1)/";
  const auto pgbench = [&](const std::string& flags) {
    return postgres + "pg_ctl -s -w -D pg -l log -o \"-k $PWD -c listen_addresses= -c fsync=off\" start; " +
           postgres + "pgbench -h $PWD " + flags + " postgres; " + postgres + "pg_ctl -s -w -D pg stop";
  };
  const std::string python = "/usr/bin/python3 -c 'import lmdb, mmap, os, random\n";
  const std::string tree = "cp -r /usr/include/linux /usr/include/c++ /usr/share/perl .";
  return {
      {"sqlite", "sqlite3, 12,000 rows from 100 MiB", table("100000"), query("12000")},
      {"few-rows", "sqlite3, 1,000 rows from 600 MiB", table("600000"), query("1000")},
      {"lmdb", "LMDB, 12,000 values from 100 MiB",
       python + "with lmdb.open(\"l\", 1 << 30).begin(write=True) as t:\n"
                "  for k in range(100000): t.put(b\"%06d\" % k, os.urandom(900), append=True)'",
       python + "t = lmdb.open(\"l\", readonly=True, readahead=False).begin()\n"
                "for k in random.sample(range(100000), 12000): t.get(b\"%06d\" % k)'"},
      {"pgbench", "PostgreSQL, 20,000 selects from 150 MiB",
       postgres + "initdb -N pg; " + pgbench("-i -s 10"), pgbench("-n -S -M prepared -c 2 -t 10000")},
      {"grep", "grep -r over a source tree", tree, "grep -rc zzzz . || true"},
      {"tar", "tar of the same", tree, "tar c . | cat"},
      {"python", "Python's imports", "mkdir lib; cp -a /usr/lib/python3.* lib",
       "PYTHONHOME=$PWD /usr/bin/python3 -Bc 'import asyncio, email.mime.text, http.server, pydoc, "
       "unittest.mock'"},
      {"weights", "a 256 MiB mapping, in shuffled runs", "head -c 256M /dev/zero >f",
       python + "m = mmap.mmap(os.open(\"f\", 0), 0, prot=mmap.PROT_READ)\n"
                "for k in random.sample(range(128), 128): m[k << 21:(k + 1) << 21]'"},
  };
}

void first_pass() {
  for (const ColdProgram& program : cold_programs()) {
    if (!is_chosen(program.name)) continue;
    const DataFile data(0);
    chmod(data.folder().c_str(), 0777);
    const auto shell = [&](Words prefix, const std::string& script) {
      prefix.insert(prefix.end(), {"sh", "-ec", "cd $0; { " + script + "; } >/dev/null", data.folder()});
      return prefix;
    };
    output_of(shell({}, program.prepare));
    const auto side = [&](const char* name, const Words& prefix, const std::string& first) {
      return Contender{name, [&data, command = shell(prefix, first + program.work)] {
                         make_cold(data.folder());
                         const Nanos start = now();
                         output_of(command);
                         return 60 / to_seconds(now() - start);
                       }};
    };
    const ScratchDirectory profiles(std::filesystem::temp_directory_path());
    std::vector<Contender> sides = {
        side("kernel", {}, ""), side("run", {kProgram, "run", "-q", "--"}, ""),
        side("next run", {"env", "PAGECAST_STATE_DIR=" + profiles.path(), kProgram, "run", "-q", "--"}, ""),
        side("vmtouch", {}, "vmtouch -qt -m 100G .; "),
        side("parallel cat", {}, "find . -type f -print0 | xargs -0 -P 16 -n 64 cat; ")};
    // This one learns the profile.
    sides[2].sample();
    if (geteuid() == 0) sides.push_back(side("--steer", {kProgram, "attach", "--steer", "--"}, ""));
    compare(program.title, "runs/min", sides);
  }
}

const Benchmark kFirstPass("first-pass", first_pass);

}  // namespace
}  // namespace pagecast::bench
