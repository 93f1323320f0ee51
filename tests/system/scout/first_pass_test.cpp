#include "scout/fetcher.hpp"
#include "scout/watched_process.hpp"
#include "support/bystanders.hpp"
#include "support/limits.hpp"
#include "system/scout/scouting.hpp"

namespace pagecast::test {
namespace {

constexpr uint64_t kFileBytes = 24 * kMiB;

class FirstPass : public Scouting, public testing::WithParamInterface<std::string> {
 protected:
  void SetUp() override {
    Scouting::SetUp();
    if (const std::string lacking = missing_privileges(); GetParam() == "attach" && !lacking.empty())
      GTEST_SKIP() << lacking;
  }

  static Command pagecast(const Command& flags = {}) {
    Command command = {kProgram, GetParam()};
    if (GetParam() == "attach") command.emplace_back("--steer");
    command.insert(command.end(), flags.begin(), flags.end());
    return command;
  }
};

TEST_P(FirstPass, ScatteredMissesFillAFileThatIsReadOrMapped) {
  const Sample sample = make_file(kFileBytes);
  for (const char* how : {"pread", "mmap"}) {
    const Scouted outcome = scout(pagecast(), {how, sample.path});
    EXPECT_EQ(outcome.checksum, run(reader({how, sample.path})).out);
    EXPECT_GT(outcome.fetched("fill"), kFileBytes / 4) << how;
    EXPECT_LE(outcome.used("fill"), outcome.fetched("fill")) << how;
  }
}

TEST_P(FirstPass, AWalkFindsItsFilesFetched) {
  ASSERT_EQ(run({"sh", "-ec", making_tree(files() / "tree", 1000)}).status, 0);
  const Scouted outcome = scout(pagecast(), {"tree", files() / "tree"});
  EXPECT_EQ(outcome.checksum, run(reader({"tree", files() / "tree"})).out);
  EXPECT_GT(outcome.fetched("tree"), 8 * kMiB);
  EXPECT_GT(outcome.used("tree"), outcome.fetched("tree") / 2);
}

TEST_P(FirstPass, ASlowScanIsTriedWiderAndNotFilled) {
  const Sample sample = make_file(4 * kFileBytes);
  const Scouted outcome = scout(pagecast(), {"scan", sample.path});
  EXPECT_GT(outcome.fetched("scan"), 0);
  EXPECT_LT(outcome.fetched("fill"), sample.size / 4);
}

TEST_P(FirstPass, WhatTheAdvisorFetchesIsNotTakenForMisses) {
  if (kSanitized && GetParam() == "run") GTEST_SKIP() << "the shim is never built with sanitizers";
  const Sample sample = make_file(4 * kFileBytes);
  EXPECT_LT(scout(pagecast(), {"stride", sample.path}).fetched("fill"), sample.size / 8);
}

TEST_P(FirstPass, ARuleTurnsEachPredictorOff) {
  const Sample sample = make_file(kFileBytes);
  ASSERT_EQ(run({"sh", "-ec", making_tree(files() / "tree", 300)}).status, 0);
  EXPECT_EQ(scout(pagecast({"--no-fill", files().path()}), {"pread", sample.path}).fetched("fill"), 0);
  EXPECT_EQ(scout(pagecast({"--no-scan", sample.path}), {"scan", sample.path}).fetched("scan"), 0);
  EXPECT_EQ(scout(pagecast({"--no-tree", "*/tree"}), {"tree", files() / "tree"}).fetched("tree"), 0);
}

INSTANTIATE_TEST_SUITE_P(Commands, FirstPass, testing::Values("run", "attach"),
                         [](const auto& each) { return each.param; });

TEST_F(Scouting, AWalkGivesWayOnceTheAdvisorKnowsItsOrder) {
  if (const std::string lacking = missing_privileges(); !lacking.empty()) GTEST_SKIP() << lacking;
  constexpr uint64_t kTreeBytes = 1000 * (16 * kKiB);
  ASSERT_EQ(run({"sh", "-ec", making_tree(files() / "tree", 1000) + "; sync -f " + files().path()}).status,
            0);
  EXPECT_LT(scout({kProgram, "attach", "--steer"}, {"trees", files() / "tree"}).fetched("tree"),
            2 * kTreeBytes);
}

TEST_F(Scouting, FillTakesInSiblingsAndSkipsHoles) {
  ASSERT_EQ(run({"sh", "-ec",
                 "cd " + files().path() +
                     "; for f in 7 7.1 7.2; do head -c 4M /dev/urandom >$f; truncate -s 8M $f; done"})
                .status,
            0);
  const Scouted outcome =
      scout({kProgram, "run"}, {"pread", files() / "7", files() / "7.1", files() / "7.2"});
  EXPECT_GT(outcome.fetched("fill"), 4 * kMiB);
  EXPECT_LE(outcome.fetched("fill"), 13 * kMiB);
}

TEST_F(Scouting, AUserWhoCannotSeeTheCacheIsHelpedToo) {
  SKIP_UNLESS_ROOT();
  const ScratchDirectory open_to_all("/var/tmp");
  const std::string path = open_to_all / "data";
  ASSERT_EQ(run({"sh", "-ec", "head -c 24M /dev/urandom >$0; chmod -R a+rX ${0%/*}; sleep 0.1", path}).status,
            0);
  const Command as_nobody = {"setpriv",        "--reuid=65534",      "--regid=65534",
                             "--clear-groups", program_for_anyone(), "run"};
  for (const char* how : {"pread", "mmap"})
    EXPECT_GT(scout(as_nobody, {how, path}).fetched("fill"), kFileBytes / 4) << how;
}

TEST_F(Scouting, FillLeavesAFullMemoryAlone) {
  if (PAGECAST_SANITIZED) GTEST_SKIP() << "the sanitizers' own memory would not fit";
  const auto cap = make_cap(64 * kMiB);
  if (!cap) GTEST_SKIP() << "cannot make a memory cgroup";
  const Sample sample = make_file(kFileBytes);
  const Sample hot = make_file(48 * kMiB);
  make_cold(hot.path);
  EXPECT_TRUE(holds_in_child([&] {
    cap->enter();
    ASSERT_EQ(run({"cksum", hot.path, hot.path}).status, 0);
    EXPECT_EQ(scout({kProgram, "run"}, {"pread", sample.path}).fetched("fill"), 0);
  }));
}

TEST_F(Scouting, AProgramThatEntersALimitOfItsOwnIsNotHelpedPastIt) {
  const auto cap = make_cap(32 * kMiB);
  if (!cap) GTEST_SKIP() << "cannot make a memory cgroup";
  const Sample sample = make_file(2 * kFileBytes);
  Command command = {"run", "--"};
  std::ranges::copy(inside(*cap), std::back_inserter(command));
  std::ranges::copy(reader({"pread", sample.path}), std::back_inserter(command));
  EXPECT_EQ(run_pagecast(command).status, 0);
  EXPECT_LE(cached_pages(sample, 0, sample.pages()), 32 * kMiB / kPage);
}

TEST_F(Scouting, AScoutSharesItsTargetsLimitAndLeavesItWithAllItsThreads) {
  if (const std::string lacking = missing_privileges(); !lacking.empty()) GTEST_SKIP() << lacking;
  const auto cap = make_cap(512 * kMiB);
  if (!cap) GTEST_SKIP() << "cannot make a memory cgroup";
  const Sample sample = make_file(kFileBytes);
  make_cold(sample.path);
  // The wrapper goes on, and so does steering.
  const std::string script = R"script(
    (echo $BASHPID >"$0/cgroup.procs"; "$@"; cat $(sed 's|.*|/proc/&/comm|' "$0/cgroup.procs") 2>&1)
    for _ in $(seq 100); do [[ -z $(<"$0/cgroup.procs") ]] && echo empty && break; sleep 0.01; done)script";
  Command command = {"attach", "--steer", "--", "bash", "-c", script, cap->path()};
  std::ranges::copy(reader({"pread", sample.path}), std::back_inserter(command));
  EXPECT_THAT(split(run_pagecast(command).out, '\n'), testing::IsSupersetOf({"pagecast-scout", "empty"}));
}

TEST_F(Scouting, AScoutOpensOnlyWhatItsProcessCouldAndMovesNoAccessTime) {
  SKIP_UNLESS_ROOT();
  const ScratchDirectory open_to_all("/var/tmp");
  ASSERT_EQ(
      run({"sh", "-ec", "cd $0; chmod 755 .; echo >open; echo >shut; chmod 600 shut; touch -ad 2001-1-1 open",
           open_to_all.path()})
          .status,
      0);
  const Bystander stranger([] { become(kNobody); });
  const auto rights = scout::shared_rights_of(stranger.pid());
  EXPECT_EQ(scout::OpenFile::open(*rights, open_to_all / "shut"), nullptr);
  const auto file = scout::OpenFile::open(*rights, open_to_all / "open");
  ASSERT_NE(file, nullptr);
  {
    const auto errand = std::make_shared<scout::Errand>();
    scout::Fetcher fetcher(1);
    make_cold(open_to_all / "open");
    fetcher.read(0, errand, {{file, {0, 1}}});
    EXPECT_TRUE(eventually([&] { return errand->tasks == 0; }));
  }
  struct stat after {};
  ASSERT_EQ(stat((open_to_all / "open").c_str(), &after), 0);
  EXPECT_LT(after.st_atime, 1'000'000'000);
}

class ScoutedFileSystems : public Scouting, public testing::WithParamInterface<std::string> {};

TEST_P(ScoutedFileSystems, AreFilledAndWalkedAndCanBeUnmountedAtOnce) {
  SKIP_UNLESS_ROOT();
  if (read_text("/proc/filesystems").value_or("").find(GetParam()) == std::string::npos)
    GTEST_SKIP() << "the kernel has no " << GetParam();
  if (GetParam() != "overlay" && !std::filesystem::exists("/dev/loop-control"))
    GTEST_SKIP() << "there are no loop devices";
  const std::string mounting =
      GetParam() == "overlay"
          ? "mkdir l u w; mount -t overlay o -o lowerdir=l,upperdir=u,workdir=w m"
          : "truncate -s 320M image; mkfs." + GetParam() + " -q image >/dev/null; mount -o loop image m";
  EXPECT_TRUE(holds_in_child([&] {
    ASSERT_TRUE(isolate_mounts());
    const Finished made =
        run({"sh", "-ec",
             "cd " + files().path() + "; mkdir m; " + mounting + "; head -c 24M /dev/urandom >m/data; " +
                 making_tree("m/tree", 1500) + "; sync -f m/data"});
    ASSERT_EQ(made.status, 0) << made.err;
    EXPECT_GT(scout({kProgram, "run"}, {"pread", files() / "m/data"}).fetched("fill"), kFileBytes / 4);
    EXPECT_GT(scout({kProgram, "run"}, {"tree", files() / "m/tree"}).fetched("tree"), 2 * kMiB);
    make_cold(files() / "m/tree");
    const Finished unmounted = run_pagecast(
        {"run", "--", "sh", "-c",
         "timeout 0.2 " + join(reader({"tree", files() / "m/tree"}), " ") + "; umount " + (files() / "m")});
    EXPECT_EQ(unmounted.status, 0) << unmounted.err;
  }));
}

INSTANTIATE_TEST_SUITE_P(Each, ScoutedFileSystems, testing::Values("ext4", "xfs", "btrfs", "overlay"),
                         [](const auto& each) { return each.param; });

}  // namespace
}  // namespace pagecast::test
