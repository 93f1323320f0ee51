// Real programs give the same output with the shim as without.

#include "base/text.hpp"
#include "support/shimmed.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;
using Words = std::vector<std::string>;

class RealPrograms : public Shimmed {
 protected:
  /// Only the test's own files count, and not those that a program reads as it starts.
  Words cache(Words more = {}) const {
    more.insert(more.end(), {"--cache-size", "16M", "--include", files().path()});
    return more;
  }

  /// Returns the bytes that the cache served.
  uint64_t expect_same_output(const Words& program) const {
    const Finished plain = run(program);
    EXPECT_EQ(plain.status, 0) << plain.err;
    EXPECT_NE(plain.out, "");
    const Result result = shimmed(program, cache());
    EXPECT_EQ(result.status, 0) << result.err;
    EXPECT_TRUE(result.out == plain.out);
    return result.served();
  }

  uint64_t make_tree() {
    uint64_t bytes = 0;
    for (uint64_t i = 0; i < 40; ++i) bytes += make_file(1 + i * i * 401).size;
    return bytes;
  }

  std::string make_database() const {
    std::string path = files() / "db";
    EXPECT_EQ(run({"sqlite3", path,
                   "create table t(id integer primary key, n, pad);"
                   "insert into t select value, 0, zeroblob(1000) from generate_series(1, 2000);"})
                  .status,
              0);
    return path;
  }
};

TEST_F(RealPrograms, Grep) {
  const uint64_t bytes = make_tree();
  EXPECT_EQ(expect_same_output({"grep", "-rac", "ab", files().path()}), bytes);
}

TEST_F(RealPrograms, Tar) {
  const uint64_t bytes = make_tree();
  EXPECT_EQ(expect_same_output({"tar", "-C", files().path(), "-cf", "-", "."}), bytes);
}

TEST_F(RealPrograms, Sha256sumReadsThroughStdioAndSoPastTheShim) {
  const Sample sample = make_file(kMiB);
  EXPECT_EQ(expect_same_output({"sha256sum", sample.path}), 0);
  EXPECT_EQ(expect_same_output({"sh", "-c", "cat \"$0\" | sha256sum", sample.path}), sample.size);
}

TEST_F(RealPrograms, Python) {
  const Sample sample = make_file(kMiB + 5);
  EXPECT_EQ(expect_same_output({"/usr/bin/python3", "-c",
                                "import hashlib, subprocess, sys\n"
                                "with open(sys.argv[1], 'rb') as file:\n"
                                "    head = file.read(8192)\n"
                                "    subprocess.run(['true'])\n"
                                "    print(hashlib.md5(head + file.read()).hexdigest())",
                                sample.path}),
            sample.size);
}

TEST_F(RealPrograms, APythonLoaderThatHintsThroughCtypes) {
  for (int i = 0; i < 300; ++i) make_file(3 * kPage);
  const Words loader = {"/usr/bin/python3", PAGECAST_SOURCE_DIR "/tests/programs/loader.py", files().path()};
  Words hinting = loader;
  hinting.emplace_back(PAGECAST_BUILD_DIR "/libpagecast.so");
  start(16 * kMiB, {"--include", files().path()});
  const Result result = shimmed(hinting);
  EXPECT_EQ(result.served(), 900 * kPage);
  EXPECT_EQ(split(result.out, ' ').back(), split(run(loader).out, ' ').back());
  EXPECT_EQ(count("/hits") + count("/misses"), 900);
  EXPECT_GT(count("/prefetch_used"), 800);
}

TEST_F(RealPrograms, FioVerifiesWhatItWrote) {
  const Words job = {"fio",     "--name=job",      "--filename=" + files() / "data", "--size=8M",
                     "--bs=4k", "--verify=crc32c", "--verify_state_save=0"};
  Words writing = job;
  writing.insert(writing.end(), {"--rw=write", "--do_verify=0"});
  ASSERT_EQ(run(writing).status, 0);
  for (const char* engine : {"psync", "sync", "vsync", "pvsync", "pvsync2"}) {
    Words reading = job;
    reading.insert(reading.end(), {"--rw=read", std::string("--ioengine=") + engine});
    const Result result = shimmed(reading, cache());
    EXPECT_EQ(result.status, 0) << engine << result.err;
    EXPECT_EQ(result.served(), 8 * kMiB) << engine;
  }
  Words mixed = job;
  mixed.insert(mixed.end(), {"--rw=randwrite", "--loops=2", "--invalidate=0", "--ioengine=psync"});
  const Result result = shimmed(mixed, cache({"--relaxed", files().path()}));
  EXPECT_EQ(result.status, 0) << result.err;
  EXPECT_EQ(result.served(), 16 * kMiB);
}

TEST_F(RealPrograms, Sqlite) {
  const std::string database = make_database();
  EXPECT_GE(
      expect_same_output({"sqlite3", "-readonly", database, "select sum(id), sum(length(hex(pad))) from t"}),
      std::filesystem::file_size(database));
}

TEST_F(RealPrograms, SqliteSeesWhatASecondProcessWrites) {
  // Under strict coherence the writer needs no shim.
  for (const bool relaxed : {false, true}) {
    std::filesystem::remove(files() / "db");
    const std::string database = make_database();
    Words reader = {"sqlite3", "-readonly", database};
    std::string expected;
    for (int round = 0; round < 4; ++round) {
      reader.insert(reader.end(),
                    {"select sum(n) from t", std::string(".shell ") + (relaxed ? "" : "env -u LD_PRELOAD ") +
                                                 "sqlite3 " + database + " update/**/t/**/set/**/n=n+1"});
      expected += std::to_string(2000 * round) + '\n';
    }
    const Result result = shimmed(reader, relaxed ? cache({"--relaxed", database}) : cache());
    EXPECT_EQ(result.out, expected) << result.err;
    const uint64_t size = std::filesystem::file_size(database);
    EXPECT_GE(result.served(), relaxed ? 4 * size : size);
    EXPECT_EQ(result.passed_on("open_for_writing") == 0, relaxed);
  }
}

TEST_F(RealPrograms, RocksDb) {
  const Words common = {"db_bench", "--db=" + files() / "rocks", "--num=20000", "--compression_type=none",
                        "--seed=1"};
  Words filling = common;
  filling.emplace_back("--benchmarks=fillrandom,compact");
  ASSERT_EQ(run(filling).status, 0);
  Words reading = common;
  // It checks each block's checksum.
  reading.insert(reading.end(),
                 {"--benchmarks=readrandom", "--use_existing_db", "--readonly", "--cache_size=0"});
  const auto found = [](const std::string& output) { return output.substr(output.rfind('(')); };
  const Result result = shimmed(reading, cache());
  EXPECT_EQ(result.status, 0) << result.err;
  EXPECT_THAT(found(result.out), AllOf(HasSubstr("of 20000 found"), testing::Eq(found(run(reading).out))));
  EXPECT_GT(result.served(), 10'000 * kPage);
  EXPECT_EQ(result.passed_on("open_for_writing"), 0);
}

}  // namespace
}  // namespace pagecast::test
