// Real programs that follow a log of their own from `record`, under `run` and under `attach --steer`.

#include "capture/watching.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;

class HintsFrom : public Watching, public testing::WithParamInterface<std::string> {
 protected:
  struct Outcome {
    std::string answer;          ///< the first line that the program printed
    uint64_t stalled_bytes = 0;  ///< what it had to read from the device itself
    uint64_t hinted_bytes = 0;   ///< what was advised, or under `attach` fetched
  };

  void SetUp() override {
    if (kSanitized && GetParam() == "run") GTEST_SKIP() << "the shim is never built with sanitizers";
    Watching::SetUp();
  }

  std::vector<std::string> in_folder(const std::string& script) const {
    return shell("cd " + files().path() + "; " + script + "; cat /proc/$$/io");
  }

  /// Runs a script from cold, with the hints of log().
  Outcome follow(const std::string& script) const {
    syncfs(open_file(files().path(), O_RDONLY).get());
    for (const auto& entry : std::filesystem::directory_iterator(files().path()))
      if (entry.is_regular_file()) drop_from_kernel_cache(open_file(entry.path(), O_RDONLY).get());
    const bool is_run = GetParam() == "run";
    std::vector<std::string> words = {GetParam(), "--json", "--hints-from", log(), "--no-fill", "*"};
    if (!is_run) words.emplace_back("--steer");
    std::ranges::copy(in_folder(script), std::back_inserter(words));
    const Finished finished = run_pagecast(words);
    EXPECT_EQ(finished.status, 0) << finished.err;
    const auto report = nlohmann::json::parse(split(trim(is_run ? finished.err : finished.out), '\n').back());
    return {finished.out.substr(std::min(finished.out.find("answer"), finished.out.size()), 32),
            number_after(finished.out, "read_bytes:"),
            is_run ? report.at("hints").at("advised_bytes") : report.at("steering").at("device_bytes")};
  }

  std::string answer_alone(const std::string& script) const {
    return run({"sh", "-ec", in_folder(script).back()}).out.substr(0, 32);
  }

  /// A row takes a page.
  static constexpr uint64_t kRows = 8000;

  void make_database() const {
    const Finished made =
        run({"sqlite3", files() / "db",
             "pragma synchronous = off; create table t(a, b, v); insert into t select random(), random(), "
             "randomblob(3500) from generate_series(1, " +
                 std::to_string(kRows) + "); create index a on t(a); create index b on t(b)"});
    ASSERT_EQ(made.status, 0) << made.err;
  }

  static std::string scan_by(const std::string& index, const std::string& below = "1e30") {
    return "sqlite3 -readonly db \"select 'answer', hex(sha3(group_concat(hex(substr(v, 9, 4))))) from t "
           "indexed by " +
           index + " where " + index + " < " + below + '"';
  }
};

TEST_P(HintsFrom, AnIndexScanFindsItsPagesFetchedOnItsFirstPass) {
  make_database();
  record(in_folder(scan_by("a")));
  const Outcome outcome = follow(scan_by("a"));
  EXPECT_EQ(outcome.answer, answer_alone(scan_by("a")));
  EXPECT_LT(outcome.stalled_bytes, kRows * kPage / 2);
  EXPECT_GT(outcome.hinted_bytes, kRows * kPage / 2);
}

TEST_P(HintsFrom, TheLogOfAnotherQueryIsSoonLeftAlone) {
  make_database();
  record(in_folder(scan_by("b")));
  // A tenth of the rows, since a query that read them all would have a use for any guess.
  const std::string other = scan_by("a", "-7.4e18");
  const Outcome outcome = follow(other);
  EXPECT_EQ(outcome.answer, answer_alone(other));
  // The programs' own code is advised too.
  EXPECT_LT(outcome.hinted_bytes, kRows * kPage / 2);
}

TEST_P(HintsFrom, AStaleLogOfSmallFilesStillHelps) {
  constexpr uint64_t kFiles = 2000;
  constexpr uint64_t kSize = 4 * kPage;
  std::string names;
  for (const Range& range : shuffled(kFiles)) {
    write_text(files() / std::to_string(range.offset), std::string(kSize, 'x'));
    names += std::to_string(range.offset) + '\n';
  }
  write_text(files() / "names", names);
  // The pauses leave advice time to come, however fast the disk is.
  const std::string sum =
      " | /usr/bin/python3 -Sc 'import sys, time\n"
      "for name in sys.stdin: print(open(name.strip()).read()); time.sleep(.0005)'"
      " | cksum | sed 's/^/answer /; s/$/................/'";
  record(in_folder("cat names" + sum));
  // Since then a stretch of the files has gone, one is a pipe, and every tenth is no longer read.
  run({"sh", "-ec",
       in_folder("sed -n 300,500p names | xargs rm; mkfifo sub.$$; "
                 "mv sub.$$ $(sed -n 300p names)")
           .back()});
  const std::string script = "sed '300,500d; 0~10d' names" + sum;
  const Outcome outcome = follow(script);
  EXPECT_EQ(outcome.answer, answer_alone(script));
  EXPECT_LT(outcome.stalled_bytes, kFiles * kSize / 2);
}

INSTANTIATE_TEST_SUITE_P(Commands, HintsFrom, testing::Values("run", "attach"),
                         [](const auto& each) { return each.param; });

class HintsFromLogs : public Watching {};

TEST_F(HintsFromLogs, SteeringFollowsFaultsInAMapping) {
  const Sample sample = make_file(256 * kMiB);
  const std::string reader = PAGECAST_SOURCE_DIR "/tests/programs/patterns.py";
  const std::vector<std::string> program = {"--",    "/usr/bin/python3", reader, sample.path,
                                            "paced", "mapped_irregular"};
  record(program);
  drop_from_kernel_cache(open_file(sample.path, O_RDONLY).get());
  std::vector<std::string> arguments = {"--steer", "--hints-from", log()};
  arguments.insert(arguments.end(), program.begin(), program.end());
  EXPECT_GT(attach(arguments).at("steering").at("stalls_avoided"), sample.pages() / 32 / 4);
}

TEST_F(HintsFromLogs, RunCountsTheStallsThatALogAvoids) {
  if (kSanitized) GTEST_SKIP() << "the shim is never built with sanitizers";
  const Sample sample = make_file(16 * kMiB);
  // The pauses leave advice time to come, however busy the machine is.
  const std::string reader =
      "import os, sys, time; f = os.open(sys.argv[1], 0)\n"
      "for i in range(200): os.pread(f, 99, i * i % 4093 << 12); time.sleep(.002)";
  const std::vector<std::string> program = {"--", "/usr/bin/python3", "-Sc", reader, sample.path};
  record(program);
  std::vector<std::string> command = {"run", "--json", "--hints-from", log()};
  command.insert(command.end(), program.begin(), program.end());
  drop_from_kernel_cache(open_file(sample.path, O_RDONLY).get());
  const auto report = nlohmann::json::parse(split(trim(run_pagecast(command).err), '\n').back());
  EXPECT_GT(report.at("stalls_avoided"), 50);
}

TEST_F(HintsFromLogs, RunNeedsNoPrivilegeAndSaysHowGoodTheLogWas) {
  if (kSanitized) GTEST_SKIP() << "the shim is never built with sanitizers";
  const Sample logged = make_file(2 * kMiB);
  const Sample other = make_file(2 * kMiB);
  record(shell(scan(logged.path, "4k")));
  const auto closing_line = [&](const Sample& sample) {
    return run({"setpriv", "--bounding-set=-all", "--inh-caps=-all", kProgram, "run", "--hints-from", log(),
                "--", "sh", "-c", "(" + scan(sample.path, "4k") + "sleep 0.2) | cat"})
        .err;
  };
  EXPECT_THAT(closing_line(logged),
              testing::ContainsRegex("the log foresaw (9[0-9]|100)[.0-9]*% of the reads"));
  EXPECT_THAT(closing_line(other), HasSubstr("of the reads (record it again)"));
}

}  // namespace
}  // namespace pagecast::test
