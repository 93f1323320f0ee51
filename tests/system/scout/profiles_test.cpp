#include "profile/store.hpp"
#include "system/scout/scouting.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;

class Profiles : public Scouting {
 protected:
  void SetUp() override {
    Scouting::SetUp();
    if (IsSkipped()) return;
    setenv("PAGECAST_STATE_DIR", (files() / "state").c_str(), 1);
    ASSERT_EQ(run({"sh", "-ec", making_tree(files() / "tree", 300)}).status, 0);
  }

  void TearDown() override { setenv("PAGECAST_STATE_DIR", "", 1); }

  uint64_t replayed(Command command = {kProgram, "run", "--profile", "job"},
                    const std::string& tree = "tree") const {
    return scout(std::move(command), {"shuffle", files() / tree}).fetched("profile");
  }

  static constexpr uint64_t kTreeBytes = 300 * (16 * kKiB);
};

TEST_F(Profiles, TheSecondColdRunFindsItsFilesFetched) {
  EXPECT_EQ(replayed({kProgram, "run"}), 0);
  EXPECT_GT(replayed({kProgram, "run"}), kTreeBytes / 4);
  EXPECT_EQ(replayed({kProgram, "run", "--no-profile"}), 0);
}

TEST_F(Profiles, AScanIsLeftToReadaheadAndScatteredReadsOfTheSameFileAreNot) {
  const Sample sample = make_file(128 * kMiB);
  const auto replayed_for = [&](const char* how) {
    return scout({kProgram, "run", "--profile", "job"}, {how, sample.path}).fetched("profile");
  };
  replayed_for("scan");
  EXPECT_LT(replayed_for("scan"), sample.size / 16);
  EXPECT_GT(replayed_for("pread"), sample.size / 4);
}

TEST_F(Profiles, RunsOwnTemporaryFilesAreLeftOut) {
  const std::string temporary = files() / "temporary";
  std::filesystem::create_directory(temporary);
  replayed({"env", "TMPDIR=" + temporary, kProgram, "run", "--profile", "job"});
  const std::string shown = run_pagecast({"profile", "show", "job"}).out;
  EXPECT_THAT(shown, HasSubstr("/tree/"));
  EXPECT_THAT(shown, testing::Not(HasSubstr("/temporary/")));
}

TEST_F(Profiles, SteeringLearnsAndUsesOneToo) {
  if (const std::string lacking = missing_privileges(); !lacking.empty()) GTEST_SKIP() << lacking;
  EXPECT_EQ(replayed({kProgram, "attach", "--steer"}), 0);
  EXPECT_GT(replayed({kProgram, "attach", "--steer"}), kTreeBytes / 4);
}

TEST_F(Profiles, SteeringKnowsAnOrderOnItsFirstPassAfterARestart) {
  if (const std::string lacking = missing_privileges(); !lacking.empty()) GTEST_SKIP() << lacking;
  const Sample sample = make_file(32 * kMiB);
  const std::string stored = files() / "state/profiles";
  const auto foreseen = [&] {
    make_cold(sample.path);
    Command command = {kProgram, "attach", "--steer", "--no-fill", sample.path, "--json", "--"};
    std::ranges::copy(reader({"pread", sample.path}), std::back_inserter(command));
    const auto report = nlohmann::json::parse(split(trim(run(command).out), '\n').back());
    return report.at("steering").at("used").get<uint64_t>();
  };
  EXPECT_LT(foreseen(), sample.pages() / 50);
  // Its ranges would be fetched first, in a memory that has room for them.
  const ProfileStore store(stored);
  const std::string name = store.list().at(0).name;
  Profile profile = store.load(name).value();
  for (Profile::Entry& entry : profile.entries) entry.ranges.clear();
  store.save(name, profile, /*syncs=*/false);
  EXPECT_GT(foreseen(), sample.pages() / 8);
}

TEST_F(Profiles, AWarmRunTeachesAndAnExportMovesToOtherPaths) {
  Command warm_run = {kProgram, "run", "--profile", "job", "--"};
  std::ranges::copy(reader({"shuffle", files() / "tree"}), std::back_inserter(warm_run));
  ASSERT_EQ(run(warm_run).status, 0);
  const std::string exported = files() / "copy.profile";
  ASSERT_EQ(run_pagecast({"profile", "export", "job", "-o", exported}).status, 0);
  EXPECT_THAT(run_pagecast({"warm", exported}).out, HasSubstr("into the kernel's cache"));
  std::filesystem::rename(files() / "tree", files() / "moved");
  ASSERT_EQ(
      run_pagecast({"profile", "import", exported, "--map", (files() / "tree") + '=' + (files() / "moved")})
          .status,
      0);
  EXPECT_THAT(run_pagecast({"profile", "show", "copy"}).out, HasSubstr(files() / "moved/1/faa"));
  EXPECT_GT(replayed({kProgram, "run", "--profile", "copy"}, "moved"), kTreeBytes / 4);

  EXPECT_EQ(run_pagecast({"profile", "forget", "--all"}).status, 0);
  EXPECT_EQ(run_pagecast({"profile", "list", "--json"}).out, "[]\n");
  EXPECT_THAT(run_pagecast({"profile", "show", "job"}).err, HasSubstr("there is no profile job"));
  EXPECT_EQ(run_pagecast({"profile", "export", "job"}).status, 2);
}

TEST_F(Profiles, WhatIsNoLongerUsedIsNoLongerFetched) {
  replayed();
  ASSERT_EQ(run({"sh", "-ec", making_tree(files() / "other", 50)}).status, 0);
  const auto warm_entries = [&] {
    const Profile profile = ProfileStore(files() / "state/profiles").load("job").value();
    return std::ranges::count_if(profile.entries, [&](const Profile::Entry& entry) {
      return entry.path.starts_with(files() / "tree/") && entry.heat >= Profile::kWarm;
    });
  };
  const auto before = warm_entries();
  for (int runs = 0; runs < 2; ++runs) {
    make_cold(files() / "tree");
    replayed({kProgram, "run", "--profile", "job"}, "other");
  }
  EXPECT_LT(warm_entries(), before);
}

TEST_F(Profiles, ADamagedOneOrAFolderThatCannotBeWrittenCostsANote) {
  replayed();
  std::filesystem::resize_file(files() / "state/profiles/job.profile", 100);
  Finished finished = run_pagecast({"run", "--profile", "job", "--", "sleep", "0.2"});
  EXPECT_EQ(finished.status, 0);
  EXPECT_THAT(finished.err, HasSubstr("job.profile is damaged"));
  setenv("PAGECAST_STATE_DIR", (files() / "tree/1/faa").c_str(), 1);
  finished = run_pagecast({"run", "--", "sleep", "0.2"});
  EXPECT_EQ(finished.status, 0);
  EXPECT_THAT(finished.err, HasSubstr("did not save its profile"));
}

}  // namespace
}  // namespace pagecast::test
