#include "bench/workloads.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <pagecast/pagecast.hpp>

#include "base/units.hpp"
#include "common/error.hpp"
#include "programs/page_orders.hpp"
#include "replay/real_io/real_io.hpp"
#include "support/programs.hpp"

namespace pagecast::bench {
namespace {

double number_after_last(const std::string& output, const std::string& mark) {
  const size_t at = output.rfind(mark);
  if (at == std::string::npos) throw Error("no \"" + mark + "\" in: " + output);
  return std::stod(output.substr(at + mark.size()));
}

/// Does what `plain_reader` does, but announces each pass.
std::string read_with_hints(const DataFile& data, const std::string& pattern) {
  const File file(data.path());
  std::array<std::byte, kPage> buffer{};
  double rate = 0;
  for (uint64_t pass = 0; pass < 3; ++pass) {
    std::vector<Range> reads;
    for (const uint64_t page :
         test::pages_of(pattern, data.pages(), memory_cap_for(kUnchangedCache) / kPage, pass))
      reads.push_back({page * kPage, kPage});
    const Nanos start = now();
    file.hint_sequence(reads);
    for (const Range& read : reads) file.read(buffer, static_cast<off_t>(read.offset));
    rate = ratio(reads.size(), to_seconds(now() - start));
  }
  return fmt::format("result {}", rate);
}

}  // namespace

void with_patterns(const Words& patterns, const UseWorkload& use) {
  if (std::ranges::none_of(patterns, is_chosen)) return;
  const DataFile data(kGiB);
  for (const std::string& pattern : patterns) {
    if (!is_chosen(pattern)) continue;
    use({pattern,
         pattern,
         "reads/s",
         {PAGECAST_BUILD_DIR "/plain_reader", data.path(), pattern,
          std::to_string(memory_cap_for(kUnchangedCache))},
         data.folder(),
         [](const std::string& output) { return number_after_last(output, "result "); },
         [&] { return read_with_hints(data, pattern); }});
  }
}

void with_sqlite(const UseWorkload& use) {
  constexpr int kRows = 100'000;
  if (!is_chosen("sqlite-scans")) return;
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
  use({"sqlite-scans",
       "sqlite3, the third index scan of 391 MiB",
       "rows/s",
       {"sqlite3", "-readonly", database, ".read " + script},
       data.folder(),
       [](const std::string& output) { return kRows / number_after_last(output, "real "); }});
}

void with_rocksdb(const UseWorkload& use) {
  if (!is_chosen("readreverse") && !is_chosen("readrandom")) return;
  const DataFile data(0);
  const Words common = {"db_bench",          "--db=" + data.folder() + "/rocks", "--num=400000",
                        "--value_size=1000", "--compression_type=none",          "--seed=1"};
  const auto with = [&](Words more) {
    more.insert(more.begin(), common.begin(), common.end());
    return more;
  };
  output_of(with({"--benchmarks=fillseq,flush", "--disable_wal"}));
  for (const auto& [kind, reads] : {std::pair("readreverse", 200'000), {"readrandom", 20'000}}) {
    if (!is_chosen(kind)) continue;
    use({kind, fmt::format("db_bench {}, cold, 390 MiB", kind), "operations/s",
         with({std::string("--benchmarks=") + kind, fmt::format("--reads={}", reads), "--use_existing_db",
               "--readonly"}),
         data.folder(), [](const std::string& output) { return number_after_last(output, "micros/op "); }});
  }
}

void compare_unchanged(const Workload& workload) {
  compare(workload.title, workload.unit,
          unchanged_sides(workload.command, workload.folder,
                          [&](const std::string& output, const std::string& /*side*/) {
                            return workload.speed(output);
                          }));
}

}  // namespace pagecast::bench
