#include <sched.h>
#include <sys/eventfd.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "base/memory_cap.hpp"
#include "capture/watching.hpp"

namespace pagecast::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

void read_file(const std::string& path) { read_all(open_file(path, O_RDONLY).get(), path); }

using Targets = Watching;

TEST_F(Targets, APidTakesInOldAndNewDescendantsAndNobodyElse) {
  const std::array samples = {make_file(kPage), make_file(2 * kPage), make_file(3 * kPage),
                              make_file(4 * kPage)};
  const UniqueFd go(eventfd(0, EFD_SEMAPHORE));
  const auto read_when_told = [&](const Sample& sample) {
    eventfd_t ignored = 0;
    eventfd_read(go.get(), &ignored);
    read_file(sample.path);
    return 0;
  };
  ChildProcess parent([&] {
    ChildProcess older([&] { return read_when_told(samples[1]); });
    read_when_told(samples[0]);
    return older.wait() + ChildProcess([&] { return read_file(samples[2].path), 0; }).wait();
  });
  const Trace trace = record_during({"--pid", std::to_string(parent.pid())}, [&](ChildProcess& recorder) {
    read_file(samples[3].path);
    eventfd_write(go.get(), 2);
    EXPECT_EQ(parent.wait(), 0);
    EXPECT_EQ(recorder.wait(), 0) << "it should end with its target";
  });
  for (const int i : {0, 1, 2, 3}) EXPECT_EQ(accesses(trace, samples[i].path), i < 3 ? i + 1 : 0);
}

TEST_F(Targets, ACgroupTakesInItsMembersOnly) {
  std::optional<MemoryCap> cgroup;
  try {
    cgroup.emplace(kGiB);
  } catch (const std::system_error& error) {
    GTEST_SKIP() << error.what();
  }
  const Sample inside = make_file(2 * kPage);
  const Sample outside = make_file(kPage);
  const Trace trace = record_during({"--cgroup", cgroup->path()}, [&](ChildProcess&) {
    read_file(outside.path);
    ChildProcess([&] { return cgroup->enter(), read_file(inside.path), 0; }).wait();
  });
  EXPECT_EQ(accesses(trace, inside.path), 2);
  EXPECT_EQ(accesses(trace, outside.path), 0);
}

TEST_F(Targets, APathTakesInAContainerByTheNamesItUsesAndNotTheRecordersOwnLog) {
  const Sample sample = make_file(3 * kPage);
  const ScratchDirectory root("/var/tmp");
  const Trace trace = record_during({"--path", files().path()}, [&](ChildProcess&) {
    EXPECT_TRUE(holds_in_child([&] {
      ASSERT_TRUE(mount_privately("tmpfs", root.path(), ""));
      ASSERT_EQ(mkdir((root / "volume").c_str(), 0755), 0);
      ASSERT_EQ(mount(files().path().c_str(), (root / "volume").c_str(), "none", MS_BIND, nullptr), 0);
      ASSERT_TRUE(chroot(root.path().c_str()) == 0 && chdir("/") == 0);
      ASSERT_EQ(unshare(CLONE_NEWPID), 0);
      if (fork() == 0) read_file("/volume/file0"), _exit(0);
      wait(nullptr);
    }));
    // Long enough for the recorder to write to its log, which is under the path too.
    usleep(700'000);
  });
  EXPECT_THAT(trace.info.volumes, testing::ElementsAre("/volume/file0"));
  EXPECT_EQ(accesses(trace, "/volume/file0"), 3);
}

TEST_F(Targets, ARecorderInAPidNamespaceFollowsItsProgram) {
  const Sample sample = make_file(3 * kPage);
  const Finished finished = run({"unshare", "--pid", "--fork", "--mount-proc", kProgram, "record", "-o",
                                 log(), "--", "sh", "-c", scan(sample.path) + "true"});
  ASSERT_EQ(finished.status, 0) << finished.err;
  EXPECT_EQ(accesses(logged(), sample.path), 3);
  EXPECT_LT(logged().requests.back().process, 10);
}

TEST_F(Targets, AllTakesInEveryProcess) {
  if (std::getenv("PAGECAST_IN_VM") == nullptr) GTEST_SKIP() << "only ./dev test-vm watches a whole machine";
  const Sample sample = make_file(3 * kPage);
  EXPECT_EQ(accesses(record_during({"--all"}, [&](ChildProcess&) { read_file(sample.path); }), sample.path),
            3);
}

TEST_F(Targets, ThatDoNotExistAreNamedAndNoLogIsTouched) {
  write_text(log(), "precious");
  const auto error_of = [&](const char* flag, const std::string& value) {
    return run_pagecast({"record", "-o", log(), flag, value}).err;
  };
  EXPECT_THAT(error_of("--pid", "4194303"), HasSubstr("no process 4194303"));
  EXPECT_THAT(error_of("--path", files() / "absent"), HasSubstr("absent: No such file"));
  EXPECT_THAT(error_of("--cgroup", files().path()), HasSubstr("is not a cgroup"));
  EXPECT_THAT(error_of("--duration", "5s"), HasSubstr("a target is needed"));
  EXPECT_THAT(error_of("--duration", "soon"), HasSubstr("not a length of time"));
  EXPECT_EQ(read_text(log()), "precious");
}

using Recording = Watching;

TEST_F(Recording, ReturnsTheProgramsStatus) {
  EXPECT_EQ(run_pagecast({"record", "-o", log(), "--", "sh", "-c", "exit 7"}).status, 7);
  const Finished absent = run_pagecast({"record", "-o", log(), "--", "no-such-program"});
  EXPECT_EQ(absent.status, 127);
  EXPECT_THAT(absent.err, HasSubstr("cannot run no-such-program"));
}

TEST_F(Recording, EndsAtItsDurationOrSizeAndLetsTheProgramFinish) {
  const Sample sample = make_file(16 * kMiB);
  EXPECT_THAT(record({"--duration", "50ms", "--path", sample.path}).info.warnings, testing::IsEmpty());
  const Trace trace =
      record({"--max-size", "4KiB", "--", "sh", "-c", scan(sample.path, "4k") + "touch " + files() / "done"});
  EXPECT_THAT(trace.info.warnings, testing::IsEmpty());
  EXPECT_THAT(std::filesystem::file_size(log()), AllOf(testing::Gt(3 * kKiB), testing::Le(4 * kKiB)));
  EXPECT_TRUE(std::filesystem::exists(files() / "done"));
}

TEST_F(Recording, OnAFullDiskKeepsWhatFittedAndLetsTheProgramFinish) {
  const Sample sample = make_file(16 * kMiB);
  const std::string small = files() / "small";
  std::filesystem::create_directory(small);
  const auto mount_small = [&] { return mount_privately("tmpfs", small, "size=16k"); };
  if (!holds_in_child([&] { _exit(mount_small() ? 0 : 1); })) GTEST_SKIP() << "cannot mount tmpfs";
  EXPECT_TRUE(holds_in_child([&] {
    ASSERT_TRUE(mount_small());
    const std::string script =
        "until [ $(stat -c %s " + small + "/log) -ge 16384 ]; do dd if=" + sample.path +
        " of=/dev/null status=none bs=4k count=100; sleep 0.1; done; touch " + files() / "done";
    const Finished finished = run_pagecast({"record", "-o", small + "/log", "--", "sh", "-c", script});
    EXPECT_EQ(finished.status, 1);
    EXPECT_THAT(finished.err, HasSubstr("No space left"));
    EXPECT_TRUE(std::filesystem::exists(files() / "done"));
    EXPECT_GE(accesses(read_whole(*open_trace({.paths = {small + "/log"}})), sample.path), 100);
  }));
}

TEST_F(Recording, OfSqliteReplaysInSimulationAndWithRealIo) {
  if (run({"sqlite3", "--version"}).status != 0) GTEST_SKIP() << "sqlite3 is not installed";
  const std::string database = files() / "db";
  run({"sqlite3", database,
       "create table t as select value, randomblob(900) b from generate_series(1, 2000)"});
  const Trace trace = record({"--", "sqlite3", database, "select sum(length(hex(b))) from t"});
  EXPECT_NEAR(ratio(accesses(trace, database) * kPage, std::filesystem::file_size(database)), 1, 0.02);
  EXPECT_THAT(run_pagecast({"replay", log()}).out, HasSubstr("format native"));
  EXPECT_THAT(run_pagecast({"replay", log(), "--io", "kernel,cache", "--dir", files().path()}).out,
              HasSubstr("was right"));
}

TEST_F(Recording, WithoutPrivilegesSaysWhatIsNeeded) {
  SKIP_UNLESS_ROOT();
  const std::string self = program_for_anyone();
  EXPECT_TRUE(holds_in_child([&] {
    become(kNobody);
    for (const Finished& finished :
         {run({self, "record", "-o", "/dev/null", "--", "true"}), run({self, "attach", "--", "true"})}) {
      EXPECT_EQ(finished.status, 1);
      EXPECT_THAT(finished.err, AllOf(HasSubstr("CAP_BPF and CAP_PERFMON"), HasSubstr("sudo")));
    }
    EXPECT_THAT(run({self, "doctor"}).out,
                testing::ContainsRegex("warning +privileges.*\n +remedy: run this with sudo"));
  }));
}

}  // namespace
}  // namespace pagecast::test
