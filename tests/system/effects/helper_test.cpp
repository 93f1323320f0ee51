// What helpers may open and drop. These tests hold them to docs/security.md.

#include <grp.h>
#include <linux/capability.h>
#include <sys/inotify.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <csignal>

#include "common/error.hpp"
#include "common/packet.hpp"
#include "system/effects/helper_rig.hpp"

namespace pagecast::test {
namespace {

TEST_F(Helper, UsesItsReadersDescriptorAndSoOpensNothing) {
  const Sample sample = cold_file("data");
  Owner owner;
  const Bystander reader([&] { open_file(sample.path, O_RDONLY).release(); });
  const Job job = job_for(sample, reader.pid());
  const UniqueFd watch(inotify_init1(IN_CLOEXEC));
  ASSERT_GE(inotify_add_watch(watch.get(), sample.path.c_str(), IN_OPEN | IN_ACCESS), 0);
  EXPECT_EQ(owner.give(job), Obstacle::none);
  EXPECT_FALSE(wait_readable(watch.get(), 0));
  EXPECT_TRUE(becomes_cached(sample));
}

TEST_F(Helper, ReadsNoContentAndMovesNoAccessTimeOfAFileThatItOpens) {
  const Sample sample = cold_file("data");
  Owner owner;
  const Bystander reader([] { become(kNobody); });
  const std::vector<PageRun> pieces = {{0, 4}, {4, 4}, {8, 4}, {12, 4}};
  Job job = job_for(sample, reader.pid(), kNobody);
  job.runs = pieces;
  const std::array<timespec, 2> times = {{{.tv_sec = 1}, {.tv_nsec = UTIME_OMIT}}};
  utimensat(AT_FDCWD, sample.path.c_str(), times.data(), 0);
  const UniqueFd watch(inotify_init1(IN_CLOEXEC));
  ASSERT_GE(inotify_add_watch(watch.get(), sample.path.c_str(), IN_ACCESS), 0);
  EXPECT_EQ(owner.give(job), Obstacle::none);
  struct stat status {};
  stat(sample.path.c_str(), &status);
  EXPECT_EQ(status.st_atime, 1);
  EXPECT_FALSE(wait_readable(watch.get(), 0));
  EXPECT_TRUE(becomes_cached(sample));
}

TEST_F(Helper, LeavesALeasedFileAlone) {
  const Sample sample = cold_file("data");
  Job job = job_for(sample, getpid());
  Owner owner;
  const Bystander holder([&] { take_write_lease(sample.path); });
  EXPECT_EQ(owner.give(job), Obstacle::leased);
  job.head.reader = {holder.pid(), 0, now()};
  EXPECT_EQ(owner.give(job), Obstacle::leased);
  EXPECT_TRUE(has_whole_lease(holder.pid()));
}

TEST_F(Helper, OpensOnlyTheFileThatTheProbesSaw) {
  const Sample sample = cold_file("data");
  const Job job = job_for(sample, getpid());
  Owner owner;
  std::filesystem::rename(cold_file("other").path, sample.path);
  EXPECT_EQ(owner.give(job), Obstacle::gone);
  EXPECT_EQ(cached_pages(sample), 0);

  Job earlier_with_its_number = job_for(sample, getpid());
  ++earlier_with_its_number.head.file->generation;
  if (seen(sample.path).generation != 0) {
    EXPECT_EQ(owner.give(earlier_with_its_number), Obstacle::gone);
  }
  // Nor anything but a regular file, where a log has only the path.
  std::filesystem::remove(sample.path);
  ASSERT_EQ(mkfifo(sample.path.c_str(), 0644), 0);
  EXPECT_EQ(owner.give({{.reader = job.head.reader}, sample.path, job.runs}), Obstacle::gone);
}

TEST_F(Helper, OpensWithItsReadersUserAndGroups) {
  constexpr gid_t kGroup = 4242;
  Owner owner;
  const Bystander outsider([] { become(kNobody); });
  const Bystander member([&] {
    checked(setgroups(1, &kGroup) + setresuid(kNobody, kNobody, kNobody), "setgroups");
    prctl(PR_SET_PDEATHSIG, SIGKILL);
  });
  const Sample sample = cold_file("data", 0640, 0, kGroup);
  EXPECT_EQ(owner.give(job_for(sample, outsider.pid(), kNobody)), Obstacle::denied);
  EXPECT_EQ(cached_pages(sample), 0);
  EXPECT_EQ(owner.give(job_for(sample, member.pid(), kNobody)), Obstacle::none);
  EXPECT_TRUE(becomes_cached(sample));
}

TEST_F(Helper, HasNoCapabilityThatARootReaderLacks) {
  Owner owner;
  const Bystander powerless([] {
    __user_cap_header_struct header{.version = _LINUX_CAPABILITY_VERSION_3};
    const std::array<__user_cap_data_struct, 2> none{};
    checked(syscall(SYS_capset, &header, none.data()), "capset");
  });
  const Sample sample = cold_file("data", 0600, kNobody, kNobody);
  EXPECT_EQ(owner.give(job_for(sample, powerless.pid())), Obstacle::denied);
  EXPECT_EQ(cached_pages(sample), 0);
  EXPECT_EQ(owner.give(job_for(sample, getpid())), Obstacle::none);
  EXPECT_TRUE(becomes_cached(sample));
}

TEST_F(Helper, StaysInsideItsReadersRoot) {
  std::filesystem::create_directory(folder() / "root");
  const Sample inside = cold_file("root/data");
  const Sample outside = cold_file("outside");
  std::filesystem::create_symlink(outside.path, folder() / "root/link");
  Owner owner;
  const Bystander reader([&] {
    const std::string root = folder() / "root";
    if (chroot(root.c_str()) != 0) _exit(1);
    if (chdir("/") != 0) _exit(1);
  });
  const Job::Head head{.reader = {reader.pid(), 0, now()}};
  for (const char* path : {"/link", "/../outside"})
    EXPECT_EQ(owner.give({head, path, {&kWhole, 1}}), Obstacle::gone);
  EXPECT_EQ(cached_pages(outside), 0);
  EXPECT_EQ(owner.give({head, "/data", {&kWhole, 1}}), Obstacle::none);
  EXPECT_TRUE(becomes_cached(inside));
}

TEST_F(Helper, DoesNothingForAReaderThatHasEndedOrChanged) {
  const Sample sample = cold_file("data");
  Owner owner;
  std::optional<Bystander> ended(std::in_place, [] {});
  const Job for_ended = job_for(sample, ended->pid());
  // The helper has worked for it, and for another process of its cgroup.
  EXPECT_EQ(owner.give(job_for(cold_file("earlier"), ended->pid())), Obstacle::none);
  owner.helpers().add(job_for(cold_file("queued"), ended->pid()));
  ended.reset();
  owner.give(for_ended);

  const Bystander changed([] { become(kNobody); });
  EXPECT_EQ(owner.give(job_for(sample, changed.pid(), 0)), Obstacle::denied);

  Job for_earlier_with_its_number = job_for(sample, changed.pid(), kNobody);
  for_earlier_with_its_number.head.reader.seen_at -= kSecond;
  owner.give(for_earlier_with_its_number);
  EXPECT_EQ(cached_pages(sample), 0);
}

TEST_F(Helper, ReclaimsMappedPagesOfThatFileAndOfNoOtherWithTheSameEnding) {
  const Sample sample = cold_file("data");
  std::filesystem::create_directories(folder() / ("copy" + folder().path()));
  const Sample namesake = cold_file("copy" + sample.path);
  Owner owner;
  const Bystander reader([&] {
    for (const Sample& each : {sample, namesake}) {
      const UniqueFd file = open_file(each.path, O_RDONLY);
      if (mmap(nullptr, each.size, PROT_READ, MAP_SHARED | MAP_POPULATE, file.get(), 0) == MAP_FAILED)
        _exit(1);
    }
    // The kernel reclaims no page that is still in a processor's batch, and this empties the reader's.
    posix_fadvise(open_file(sample.path, O_RDONLY).get(), 0, 0, POSIX_FADV_DONTNEED);
  });
  Job job = job_for(sample, reader.pid(), 0, Job::Kind::unmap_and_drop);
  job.head.clean_at = now() + kSecond;
  EXPECT_EQ(owner.give(job), Obstacle::none);
  EXPECT_LT(cached_pages(sample), sample.pages());
  EXPECT_EQ(cached_pages(namesake), namesake.pages());
}

/// The parameter says what keeps `cachestat` from telling.
class HelperDrops : public Helper, public testing::WithParamInterface<std::string> {};

TEST_P(HelperDrops, CleanPagesAndStartsNoWritebackOfDirtyOnes) {
  for (const char* name : {"lower", "upper", "work", "merged"})
    std::filesystem::create_directory(folder() / name);
  const bool overlaid = GetParam() == "overlayfs";
  const auto mount_overlay = [&] {
    return mount_privately("overlay", folder() / "merged",
                           "lowerdir=" + folder() / "lower" + ",upperdir=" + folder() / "upper" +
                               ",workdir=" + folder() / "work");
  };
  if (overlaid && !holds_in_child([&] { _exit(mount_overlay() ? 0 : 1); }))
    GTEST_SKIP() << "cannot mount overlayfs";
  EXPECT_TRUE(holds_in_child([&] {
    ASSERT_TRUE(!overlaid || mount_overlay());
    constexpr long kCachestat = 451;
    if (GetParam() == "filter") refuse_system_call(kCachestat, EPERM);
    Owner owner;
    const Sample sample = cold_file("merged/data");
    // The probes find it clean well after the last write.
    const auto job_if_clean_at = [&](Nanos time) {
      Job job = job_for(sample, getpid(), 0, Job::Kind::drop);
      job.head.clean_at = time;
      return job;
    };
    read_text(sample.path);
    usleep(100'000);
    const Nanos clean_at = now();
    owner.give(job_if_clean_at(clean_at));
    EXPECT_EQ(cached_pages(sample), 0);

    const auto make_dirty = [&] {
      write_all(open_file(sample.path, O_WRONLY).get(), std::string(sample.size, 'x'), sample.path);
    };
    make_dirty();
    for (const Nanos time : {clean_at, Nanos{0}}) owner.give(job_if_clean_at(time));
    // A page that is written again counts only if it had become clean.
    const auto written = [] { return process_status(getpid(), "write_bytes", "io"); };
    const auto before = written();
    make_dirty();
    EXPECT_EQ(written(), before);
  }));
}

INSTANTIATE_TEST_SUITE_P(Despite, HelperDrops, testing::Values("nothing", "filter", "overlayfs"),
                         [](const auto& each) { return each.param; });

}  // namespace
}  // namespace pagecast::test
