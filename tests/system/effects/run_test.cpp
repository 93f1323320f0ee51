// `run` always runs its program, and trusts no other user.

#include <sys/mount.h>
#include <sys/stat.h>

#include <csignal>

#include "base/text.hpp"
#include "common/packet.hpp"
#include "protocol/control.hpp"
#include "protocol/endpoint.hpp"
#include "protocol/run_state.hpp"
#include "service/listener.hpp"
#include "support/bystanders.hpp"
#include "support/limits.hpp"
#include "support/shimmed.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;

constexpr const char* kPreload = "LD_PRELOAD=" PAGECAST_BUILD_DIR "/libpagecast-preload.so";

class RunCommand : public Shimmed {
 protected:
  using Words = std::vector<std::string>;

  static Words as_nobody(const Words& command) {
    Words words = {"setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"};
    words.insert(words.end(), command.begin(), command.end());
    return words;
  }

  /// Runs a program that reads with a stride, and takes all but 4 MiB of its cgroup's memory before or after
  /// that.
  std::optional<Finished> run_near_cap(const Words& steps) {
    const auto cap = make_cap(96 * kMiB);
    if (!cap) return {};
    Words command = inside(*cap);
    command.insert(command.end(), {kProgram, "run", "--", "/usr/bin/python3",
                                   std::string(PAGECAST_SOURCE_DIR) + "/tests/programs/patterns.py",
                                   old_file(64 * kMiB).path});
    command.insert(command.end(), steps.begin(), steps.end());
    setenv("HEAP_MIB", "92", 1);
    return run(command);
  }
};

TEST_F(RunCommand, TakesAnotherTemporaryFolderAndSaysSo) {
  SKIP_UNLESS_ROOT();
  const Sample sample = old_file(kMiB);
  const std::string temporary = files() / "tmp";
  std::filesystem::create_directory(temporary);
  EXPECT_TRUE(holds_in_child([&] {
    const auto expect_served = [&](const std::string& folder, const char* cause) {
      const Finished finished = run({"env", "TMPDIR=" + folder, kProgram, "run", "--engage", "always", "--",
                                     "dd", "if=" + sample.path, "of=/dev/null"});
      EXPECT_EQ(finished.status, 0);
      EXPECT_THAT(finished.err,
                  AllOf(HasSubstr("served 1.00 MiB"), HasSubstr("used /tmp"), HasSubstr(cause)));
    };
    ASSERT_TRUE(mount_privately("tmpfs", temporary, "size=4k"));
    expect_served(temporary, "No space left");
    ASSERT_EQ(mount("", temporary.c_str(), "", MS_REMOUNT | MS_RDONLY, nullptr), 0);
    expect_served(temporary, "Read-only");
    expect_served(files() / "missing", "No such file");
    const std::string deep = files() / std::string(120, 'x');
    std::filesystem::create_directory(deep);
    expect_served(deep, "too long");
    ASSERT_EQ(chown(deep.c_str(), kNobody, kNobody), 0);
    expect_served(deep, "another user can change");
  }));
}

TEST_F(RunCommand, RunsTheProgramAloneWithNoTemporaryFolderAtAll) {
  SKIP_UNLESS_ROOT();
  const std::string script =
      "for f in /tmp /var/tmp /dev/shm; do mount --bind $f $f; mount -o remount,bind,ro $f; done;"
      "exec env -u XDG_RUNTIME_DIR -u TMPDIR \"$0\" run -- sh -c 'echo ran $LD_PRELOAD; exit 3'";
  const Finished finished = run({"unshare", "-m", "sh", "-ec", script, kProgram});
  EXPECT_EQ(finished.status, 3);
  EXPECT_EQ(finished.out, "ran\n");
  EXPECT_THAT(finished.err, HasSubstr("ran the program alone; no temporary folder can be used"));
}

TEST_F(RunCommand, RunsTheProgramUnderLimitsThatLeaveItNoRoom) {
  SKIP_UNLESS_ROOT();
  // A user that has no other process.
  for (const char* limit : {"--nproc=1", "--fsize=1000", "--nofile=5"}) {
    const Finished finished = run({"setpriv", "--reuid=64123", "--regid=64123", "--clear-groups", "prlimit",
                                   limit, program_for_anyone(), "run", "--", "sh", "-c", "echo ran; exit 3"});
    EXPECT_EQ(finished.status, 3) << limit;
    EXPECT_EQ(finished.out, "ran\n") << limit;
    EXPECT_THAT(finished.err, HasSubstr("the program alone")) << limit;
  }
}

TEST_F(RunCommand, TakesItsProgramWithItWhenKilledJustAfterTheStart) {
  // The tracer holds it back after each new process, as a busy machine may.
  const Finished finished = run({"sh", "-c", R"("$@" | cat)", "sh", "strace", "-o", "/dev/null", "-e",
                                 "inject=?vfork,clone:delay_exit=300000", kProgram, "run", "--", "sh", "-c",
                                 "echo started; kill -KILL $PPID; sleep 3 >&- 2>&-; echo survived"});
  EXPECT_EQ(finished.out, "started\n") << finished.err;
}

TEST_F(RunCommand, StartsNoDaemonWithoutMemoryForIt) {
  const auto finished = run_near_cap({"grow", "stride"});
  if (!finished) GTEST_SKIP() << "cannot make a memory cgroup";
  EXPECT_EQ(finished->status, 0);
  EXPECT_THAT(finished->err, HasSubstr("did without a daemon"));
}

TEST_F(RunCommand, GivesUpItsDaemonForAProgramThatGrows) {
  const auto finished = run_near_cap({"stride", "grow"});
  if (!finished) GTEST_SKIP() << "cannot make a memory cgroup";
  EXPECT_EQ(finished->status, 0) << finished->err;
}

TEST_F(RunCommand, AClientHandsNothingToAnotherUsersDaemon) {
  SKIP_UNLESS_ROOT();
  const Sample sample = old_file(kMiB);
  // As after a `run` that has ended, whose folder somebody else has made again.
  start(16 * kMiB, {}, [] { become(kNobody); });
  EXPECT_TRUE(reads_right(File(sample.path), sample, 0, kPage));
  EXPECT_EQ(run({"env", kPreload, "PAGECAST_ENGAGE=always", "cat", sample.path}).out.size(), sample.size);
  EXPECT_FALSE(protocol::connect_to_daemon());
  EXPECT_EQ(text("/clients"), "[]");
  EXPECT_EQ(count("/kernel_reads/no_lease") + count("/misses"), 0);
}

TEST_F(RunCommand, AClientTrustsAnotherUsersDaemonInAFolderThatRootGaveIt) {
  SKIP_UNLESS_ROOT();
  EXPECT_TRUE(holds_in_child([&] {
    ASSERT_TRUE(mount_privately("tmpfs", "/run", "mode=755"));
    ASSERT_EQ(mkdir("/run/pagecast", 0755) + chown("/run/pagecast", kNobody, kNobody), 0);
    const Bystander daemon([] {
      become(kNobody);
      static const Listener listener(protocol::kSystemSocket, UniqueFd());
    });
    unsetenv(protocol::kSocketVariable);
    setenv(protocol::kRuntimeVariable, "/run/none", 1);
    EXPECT_TRUE(protocol::connect_to_daemon());
    chmod("/run", 01777);
    EXPECT_FALSE(protocol::connect_to_daemon());
  }));
}

TEST_F(RunCommand, TheShimTakesNoStateThatAnotherUserCouldWrite) {
  SKIP_UNLESS_ROOT();
  const std::string path = files() / "state";
  const auto is_used = [&](uid_t owner, mode_t mode) {
    write_text(path, std::string(sizeof(protocol::RunState), '\0'));
    EXPECT_EQ(chown(path.c_str(), owner, 0) + chmod(path.c_str(), mode), 0);
    return run({"env", kPreload, "PAGECAST_RUN_STATE=" + path, "cat", "/proc/self/maps"}).out.find(path) !=
           std::string::npos;
  };
  EXPECT_TRUE(is_used(0, 0644));
  EXPECT_FALSE(is_used(0, 0666));
  EXPECT_FALSE(is_used(kNobody, 0644));
}

TEST_F(RunCommand, NoOtherUserCanChangeTheStateOfRoots) {
  SKIP_UNLESS_ROOT();
  const Words writer =
      as_nobody({"sh", "-c", "'true >$PAGECAST_RUN_STATE || rm -f $PAGECAST_RUN_STATE || echo refused'"});
  const Finished finished =
      run({program_for_anyone(), "run", "--", "sh", "-c", join(writer, " ") + "; cat /dev/null; exit 3"});
  EXPECT_EQ(finished.status, 3);
  EXPECT_EQ(finished.out, "refused\n");
}

TEST_F(RunCommand, HandsTheStateOfOtherUsersOnlyToItsOwnProgram) {
  SKIP_UNLESS_ROOT();
  const std::string told = files() / "told";
  ChildProcess running([&]() -> int {
    execute({kProgram, "run", "-q", "--", "sh", "-c",
             "echo $PAGECAST_RUN_STATE >$0.new; mv $0.new $0; exec sleep 60", told});
  });
  ASSERT_TRUE(eventually([&] { return std::filesystem::exists(told); }));
  const std::string place = std::string(trim(read_text(told).value())) + protocol::kHandoutSuffix;
  const auto gets_memory = [&] {
    const UniqueFd socket = connect_to(place);
    protocol::Reply reply;
    std::vector<UniqueFd> memories;
    EXPECT_TRUE(wait_readable(socket.get(), 30 * kSecond));
    receive_message(socket.get(), reply, memories);
    // Nobody who has it can pull it from under the others.
    for (const UniqueFd& memory : memories) EXPECT_NE(ftruncate(memory.get(), 0), 0);
    return !memories.empty();
  };
  EXPECT_TRUE(gets_memory());
  EXPECT_TRUE(holds_in_child([&] {
    become(kNobody);
    EXPECT_FALSE(gets_memory());
  }));
  running.signal(SIGTERM);
  running.wait();
}

TEST_F(RunCommand, PreloadsFromNoFolderThatAnotherUserCouldMakeAgain) {
  SKIP_UNLESS_ROOT();
  const std::string folder = files() / "with space";
  std::filesystem::create_directory(folder);
  for (const std::string name : {"/pagecast", "/libpagecast-preload.so"})
    std::filesystem::copy(PAGECAST_BUILD_DIR + name, folder);
  EXPECT_TRUE(holds_in_child([&] {
    ASSERT_TRUE(mount_privately("tmpfs", "/run", "mode=755"));
    const std::string preloaded(trim(run({folder + "/pagecast", "run", "--", "printenv", "LD_PRELOAD"}).out));
    EXPECT_THAT(preloaded, testing::StartsWith("/run/pagecast-preload"));
    EXPECT_TRUE(std::filesystem::exists(preloaded)) << "a child that outlives the run needs it";
  }));
}

}  // namespace
}  // namespace pagecast::test
