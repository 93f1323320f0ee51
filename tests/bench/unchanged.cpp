// Programs that nobody changed: alone, under `pagecast run`, and under `pagecast attach --steer`.

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "base/units.hpp"
#include "bench/bench.hpp"
#include "common/error.hpp"
#include "replay/real_io/real_io.hpp"
#include "support/programs.hpp"

namespace pagecast::bench {
namespace {

constexpr uint64_t kCache = 256 * kMiB;

double figure_after(const std::string& output, const std::string& mark, int skipped = 0) {
  const size_t at = output.rfind(mark);
  if (at == std::string::npos) throw Error("no \"" + mark + "\" in: " + output);
  std::istringstream rest(output.substr(at + mark.size()));
  double number = 0;
  for (int i = 0; i <= skipped; ++i) rest >> number;
  return number;
}

Contender side(const std::string& name, Words command, const Words& program, const std::string& folder,
               const Measure& measure) {
  command.insert(command.end(), program.begin(), program.end());
  return {name, [=] {
            make_cold(folder);
            return measure(Arena(kCache, false).run_for_text([&] { return output_of(command); }), name);
          }};
}

double result_of(const std::string& output, const std::string& /*side*/) {
  return figure_after(output, "result ");
}

}  // namespace

std::vector<Contender> unchanged_sides(const Words& program, const std::string& folder,
                                       const Measure& measure) {
  std::vector<Contender> all = {
      side("kernel", {}, program, folder, measure),
      side("run", {kProgram, "run", "--cache-size", std::to_string(kCache), "--"}, program, folder, measure)};
  if (geteuid() == 0) {
    all.push_back(side("--steer", {kProgram, "attach", "--steer", "--"}, program, folder, measure));
  } else {
    fmt::print("SKIPPED --steer: it needs root\n");
  }
  return all;
}

namespace {

void unchanged_patterns() {
  const DataFile data(kGiB);
  for (const std::string pattern :
       {"stride", "backwards", "repeat", "loop", "mapped-loop", "hot", "uniform", "zipf", "sequential"}) {
    if (!is_chosen(pattern)) continue;
    std::map<std::string, std::vector<uint64_t>> device_bytes;
    compare(pattern, "reads/s",
            unchanged_sides({PAGECAST_BUILD_DIR "/plain_reader", data.path(), pattern,
                             std::to_string(memory_cap_for(kCache))},
                            data.folder(), [&](const std::string& output, const std::string& side) {
                              device_bytes[side].push_back(
                                  static_cast<uint64_t>(figure_after(output, "result ", 1)));
                              return result_of(output, side);
                            }));
    for (auto& [side, bytes] : device_bytes) {
      std::ranges::sort(bytes);
      fmt::print("  {} read {} from the device\n", side, format_size(bytes[bytes.size() / 2]));
    }
    fmt::print("\n");
  }
}

void unchanged_sqlite() {
  constexpr int kRows = 100'000;
  const DataFile data(0);
  const std::string database = data.folder() + "/db";
  output_of({"sqlite3", database,
             fmt::format("pragma journal_mode = off; create table t(k, pad);"
                         "insert into t select value * 7919 * value % 1000003, randomblob(3000) from "
                         "generate_series(1, {});"
                         "create index by_k on t(k);",
                         kRows)});
  const std::string script = data.folder() + "/script";
  const std::string query = "select sum(length(substr(pad, 2))) from t indexed by by_k where k >= 0;\n";
  test::write_text(script, ".timer on\n" + query + query + query);
  compare("sqlite3, the third index scan of 391 MiB", "rows/s",
          unchanged_sides({"sqlite3", "-readonly", database, ".read " + script}, data.folder(),
                          [](const std::string& output, const std::string&) {
                            return kRows / figure_after(output, "real ");
                          }));
}

void unchanged_rocksdb() {
  const DataFile data(0);
  const Words common = {"db_bench",          "--db=" + data.folder() + "/rocks", "--num=400000",
                        "--value_size=1000", "--compression_type=none",          "--seed=1"};
  const auto with = [&](Words more) {
    more.insert(more.begin(), common.begin(), common.end());
    return more;
  };
  output_of(with({"--benchmarks=fillseq,flush", "--disable_wal"}));
  for (const auto& [kind, reads] : {std::pair("readreverse", 200'000), {"readrandom", 20'000}}) {
    compare(fmt::format("db_bench {}, cold, 390 MiB", kind), "operations/s",
            unchanged_sides(with({std::string("--benchmarks=") + kind, fmt::format("--reads={}", reads),
                                  "--use_existing_db", "--readonly"}),
                            data.folder(), [](const std::string& output, const std::string&) {
                              return figure_after(output, "micros/op ");
                            }));
  }
}

const Benchmark kUnchangedPatterns("patterns", unchanged_patterns);
const Benchmark kUnchangedSqlite("sqlite", unchanged_sqlite);
const Benchmark kUnchangedRocksdb("rocksdb", unchanged_rocksdb);

}  // namespace
}  // namespace pagecast::bench
