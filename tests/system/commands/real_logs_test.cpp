// Replays logs that strace, fio and valgrind make here, against counts that pagecast has no part in.

#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "support/rig.hpp"
#include "trace/reading.hpp"

namespace pagecast::test {
namespace {

class RealLogs : public Rig {
 protected:
  static constexpr const char* kPython = "/usr/bin/python3";

  std::string log() const { return files() / "log"; }
  bool can_strace() const { return run({"strace", "-o", log(), "true"}).status == 0; }

  static void expect_counts_of_script(const std::string& kind, const std::string& path, int least_requests) {
    const Finished expected = run({kPython, PAGECAST_SOURCE_DIR "/tests/programs/count_log.py", kind, path});
    const Finished replayed =
        run_pagecast({"replay", path, "--evict", "lru", "--cache-pages", "8", "--json"});
    ASSERT_EQ(expected.status, 0) << expected.err;
    ASSERT_EQ(replayed.status, 0) << replayed.err;
    const nlohmann::json trace = nlohmann::json::parse(replayed.out)["trace"];
    std::vector<std::string> counts;
    for (const char* key : {"requests", "accesses", "unique_pages", "writes"})
      counts.push_back(trace[key].dump());
    EXPECT_EQ(join(counts, " "), trim(expected.out)) << kind;
    EXPECT_GE(trace["requests"], least_requests) << kind;
    EXPECT_GT(trace["writes"], 0) << kind;
  }
};

TEST_F(RealLogs, OfStraceHaveTheCountsOfAnIndependentScript) {
  if (!can_strace()) GTEST_SKIP() << "strace is not installed, or may not trace";
  const std::string program =
      "import shutil, sqlite3, sys\n"
      "db = sqlite3.connect(sys.argv[1], isolation_level=None)\n"
      "db.executescript('pragma synchronous = off; pragma cache_size = 10; create table t(a); begin')\n"
      "db.executemany('insert into t values (?)', [(str(i) * 200,) for i in range(500)])\n"
      "db.executescript('create index i on t(a)')\n"
      "shutil.copyfileobj(open(sys.argv[1], 'rb'), open(sys.argv[1] + '.copy', 'wb'), 10000)\n";
  ASSERT_EQ(
      run({"strace", "-f", "-y", "-ttt", "-s", "0", "-o", log(), kPython, "-c", program, files() / "db"})
          .status,
      0);
  expect_counts_of_script("strace", log(), 300);
}

TEST_F(RealLogs, OfStraceGiveThePositionsThatTheKernelReports) {
  if (!can_strace()) GTEST_SKIP() << "strace is not installed, or may not trace";
  const std::string data = std::filesystem::canonical(files().path()) / "data";
  std::filesystem::create_directory(data);
  const std::vector<std::vector<std::string>> styles = {
      {"-y", "-o", log()},
      {"-yy", "-tt", "-T", "-s", "100"},
      {"-y", "-r", "-qq", "-i", "-xx"},
      {"-y", "-X", "raw", "-o", log()},
      {"-y", "-X", "verbose", "-v", "-s", "65535", "-o", log()},
      {"-y", "-C", "-e", "trace=%desc", "-o", log()}};
  for (const std::vector<std::string>& options : styles) {
    std::vector<std::string> command = {"strace", "-f"};
    command.insert(command.end(), options.begin(), options.end());
    command.insert(command.end(),
                   {kPython, "-S", PAGECAST_SOURCE_DIR "/tests/programs/shared_positions.py", data});
    const Finished traced = run(command);
    ASSERT_EQ(traced.status, 0) << traced.err;
    if (options.back() != log()) write_text(log(), traced.err);
    std::vector<std::string> rows = read_whole(*open_trace({.paths = {log()}})).rows();
    std::erase_if(rows, [&](const std::string& row) { return row.find(data) == std::string::npos; });
    EXPECT_EQ(rows, split(trim(traced.out), '\n')) << join(options, " ");
  }
}

TEST_F(RealLogs, OfFioHaveTheCountsOfAnIndependentScript) {
  if (run({"fio", "--version"}).status != 0) GTEST_SKIP() << "fio is not installed";
  ASSERT_EQ(run({"fio", "--name=a", "--filename=" + make_file(4 * kMiB).path, "--rw=randrw",
                 "--bsrange=1k-20k", "--fsync=100", "--fdatasync=70", "--sync_file_range=write:30",
                 "--write_iolog=" + log(), "--write_lat_log=" + log(), "--log_offset=1"})
                .status,
            0);
  expect_counts_of_script("iolog", log(), 200);
  expect_counts_of_script("latency", log() + "_clat.1.log", 200);
}

TEST_F(RealLogs, OfValgrindHaveTheCountsOfAnIndependentScript) {
  if (run({"valgrind", "--version"}).status != 0) GTEST_SKIP() << "valgrind is not installed";
  ASSERT_EQ(run({"valgrind", "--tool=lackey", "--trace-mem=yes", "--log-file=" + log(), "true"}).status, 0);
  expect_counts_of_script("lackey", log(), 10'000);
}

}  // namespace
}  // namespace pagecast::test
