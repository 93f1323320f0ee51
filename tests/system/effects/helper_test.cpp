// Real helpers are given jobs for real processes. These tests hold them to docs/security.md.

#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <linux/fs.h>
#include <sys/file.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <csignal>

#include "base/memory_cap.hpp"
#include "base/text.hpp"
#include "common/error.hpp"
#include "common/packet.hpp"
#include "steer/helper/helpers.hpp"
#include "support/bystanders.hpp"

namespace pagecast::test {
namespace {

constexpr PageRun kWhole{0, 16};

/// An owner of helpers.
class Owner {
 public:
  Helpers& helpers() { return helpers_; }

  /// Gives a job, and returns what came of it once it has been dealt with. `witness` is a live process in the
  /// reader's cgroups, which is given a further job that must fail.
  Obstacle give(Job job, std::optional<SeenReader> witness = {}) {
    job.head.volume = ++volumes_;
    helpers_.add(job);
    const uint32_t last = ++volumes_;
    helpers_.add({{.volume = last, .reader = witness.value_or(SeenReader{getpid(), geteuid(), now()})},
                  "/no/such/file",
                  {&kWhole, 1}});
    Obstacle obstacle = Obstacle::none;
    EXPECT_TRUE(eventually([&] {
      const Helpers::News news = helpers_.collect();
      EXPECT_THAT(news.warnings, testing::IsEmpty());
      for (const Skip& skip : news.skips) {
        if (skip.volume == job.head.volume) obstacle = skip.obstacle;
      }
      return std::ranges::count(news.skips, last, &Skip::volume) > 0;
    }));
    return obstacle;
  }

  std::vector<pid_t> processes() const {
    std::vector<pid_t> found;
    for (const int pid : list_numbers_plainly("/proc")) {
      if (process_status(pid, "PPid") == std::vector{static_cast<uint64_t>(spawner_.pid())})
        found.push_back(pid);
    }
    return found;
  }

 private:
  HelperSpawner spawner_;
  Helpers helpers_{spawner_};
  uint32_t volumes_ = 0;
};

/// A new cgroup below this process's own, which is empty if none can be made.
class ChildCgroup {
 public:
  /// An empty `controller` stands for version 2.
  explicit ChildCgroup(const std::string& controller) {
    const std::string mount = !controller.empty() ? "/sys/fs/cgroup/" + controller
                              : std::filesystem::exists("/sys/fs/cgroup/unified") ? "/sys/fs/cgroup/unified"
                                                                                  : "/sys/fs/cgroup";
    for (const std::string& line : split(read_process_file(getpid(), "cgroup"), '\n')) {
      const std::vector<std::string> fields = split(line, ':');
      if (fields.size() != 3 || fields[1] != controller) continue;
      parent_ = mount + fields[2];
      path_ = parent_ + "/pagecast.XXXXXX";
      if (mkdtemp(path_.data()) == nullptr) path_.clear();
    }
  }
  ChildCgroup(const ChildCgroup&) = delete;
  ChildCgroup& operator=(const ChildCgroup&) = delete;
  ~ChildCgroup() {
    EXPECT_TRUE(path_.empty() || eventually([&] { return rmdir(path_.c_str()) == 0; }));
  }

  const std::string& path() const { return path_; }
  const std::string& parent() const { return parent_; }

 private:
  std::string parent_;
  std::string path_;
};

class Helper : public Rig {
 protected:
  void SetUp() override {
    SKIP_UNLESS_ROOT();
    Rig::SetUp();
    chmod(folder_.path().c_str(), 0755);
  }

  /// Any user can reach it.
  Sample cold_file(const std::string& name, mode_t mode = 0644, uid_t user = 0, gid_t group = 0) {
    Sample sample{folder_ / name, kWhole.count * kPage};
    rewrite(sample);
    EXPECT_EQ(chown(sample.path.c_str(), user, group) + chmod(sample.path.c_str(), mode), 0);
    drop_from_kernel_cache(open_file(sample.path, O_RDONLY).get());
    return sample;
  }

  /// What the probes would have seen of it.
  static SeenFile seen(const std::string& path) {
    const UniqueFd file = open_file(path, O_RDONLY);
    const FileKey key = FileExaminer(getpid()).examine(file.get()).value().key;
    std::array<uint32_t, 2> generation{};
    ioctl(file.get(), FS_IOC_GETVERSION, generation.data());
    return {key, key, generation[0]};
  }

  static Job job_for(const Sample& sample, pid_t reader, uid_t user = 0, Job::Kind kind = Job::Kind::fetch) {
    return {{.kind = kind, .reader = {reader, user, now()}, .file = seen(sample.path)},
            sample.path,
            {&kWhole, 1}};
  }

  static bool becomes_cached(const Sample& sample) {
    return eventually([&] { return cached_pages(sample) == sample.pages(); });
  }

  static void join(const std::string& cgroup) { write_text(cgroup + "/cgroup.procs", "0"); }

  const ScratchDirectory& folder() const { return folder_; }

 private:
  ScratchDirectory folder_{"/var/tmp"};
};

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

TEST_F(Helper, SharesItsReadersLimitsOnMemoryAndIo) {
  // In version 2 there is one cgroup for both.
  const ChildCgroup io("blkio");
  std::optional<MemoryCap> cap;
  try {
    cap.emplace(64 * kMiB);
  } catch (const std::system_error& error) {
    GTEST_SKIP() << error.what();
  }
  Owner owner;
  const Bystander reader([&] {
    cap->enter();
    if (!io.path().empty()) join(io.path());
  });
  const Sample sample = cold_file("data");
  const Job job = job_for(sample, reader.pid());
  EXPECT_EQ(owner.give(job, job.head.reader), Obstacle::none);
  ASSERT_THAT(owner.processes(), testing::SizeIs(1));
  EXPECT_EQ(read_process_file(owner.processes()[0], "cgroup"), read_process_file(reader.pid(), "cgroup"));
  kill(reader.pid(), SIGKILL);
  EXPECT_TRUE(eventually([&] { return owner.processes().empty(); }));
}

TEST_F(Helper, JoinsAThreadedCgroupAndLeavesWithItsLastProcess) {
  const ChildCgroup domain("");
  if (domain.path().empty()) GTEST_SKIP() << "cannot make a cgroup of version 2";
  const std::string threaded = domain.path() + "/emulator";
  std::filesystem::create_directory(threaded);
  write_text(threaded + "/cgroup.type", "threaded");
  const HelperSpawner spawner;
  std::optional<Bystander> first(std::in_place, [&] { join(threaded); });
  std::optional<Bystander> last(std::in_place, [&] { join(threaded); });
  const auto members = [&] {
    return std::ranges::count(read_text(threaded + "/cgroup.threads").value(), '\n');
  };

  // It is kept at work, so that it has no other cause to leave.
  const UniqueFd helper = spawner.spawn({{{domain.parent(), threaded}}});
  JobBatch batch;
  batch.add({{.reader = {getpid(), 0, now()}}, "/no/such/file", {&kWhole, 1}});
  const auto has_members = [&](long count) {
    return eventually(
        [&] { return send_packet(helper.get(), std::as_bytes(batch.words()), {}), members() == count; });
  };
  EXPECT_TRUE(has_members(3));
  first.reset();
  EXPECT_TRUE(has_members(2));
  last.reset();
  EXPECT_TRUE(has_members(0));
  EXPECT_TRUE(eventually([&] { return rmdir(threaded.c_str()) == 0; }));
}

TEST_F(Helper, ThatIsStoppedHoldsUpNoOtherCgroup) {
  std::optional<MemoryCap> cap;
  try {
    cap.emplace(64 * kMiB);
  } catch (const std::system_error& error) {
    GTEST_SKIP() << error.what();
  }
  Owner owner;
  const Bystander reader([&] { cap->enter(); });
  const Sample stuck = cold_file("stuck");
  const Job job = job_for(stuck, reader.pid());
  owner.give(job, job.head.reader);
  const pid_t stopped = owner.processes().at(0);
  kill(stopped, SIGSTOP);
  for (int i = 0; i < 10'000; ++i) owner.helpers().add(job);
  const Sample sample = cold_file("data");
  EXPECT_EQ(owner.give(job_for(sample, getpid())), Obstacle::none);
  EXPECT_TRUE(becomes_cached(sample));
  kill(stopped, SIGKILL);
  EXPECT_TRUE(eventually([&] { return kill(stopped, 0) != 0; }));
}

TEST_F(Helper, EndsWithItsOwnerAlsoAfterActingAsAnotherUser) {
  const Sample sample = cold_file("data");
  const Bystander reader([] { become(kNobody); });
  std::optional<Bystander> service(std::in_place, [&] {
    static Owner owner;
    owner.give(job_for(sample, reader.pid(), kNobody));
    // Stopped, it cannot notice that its socket has closed.
    kill(owner.processes().at(0), SIGSTOP);
    write_text(files() / "helper", std::to_string(owner.processes().at(0)));
  });
  const UniqueFd helper = open_process(std::stoi(read_text(files() / "helper").value()));
  service.reset();
  EXPECT_TRUE(wait_readable(helper.get(), 30 * kSecond));
}

TEST_F(Helper, TurnsReadaheadOnAgainHoweverFarBehindItIs) {
  const Sample sample = cold_file("data");
  Owner owner;
  const UniqueFd file = open_file(sample.path, O_RDONLY);
  const auto reads_ahead = [&] {
    drop_from_kernel_cache(file.get());
    char byte = 0;
    return pread(file.get(), &byte, 1, 0) == 1 && (usleep(10'000), cached_pages(sample) > 1);
  };
  if (!reads_ahead()) GTEST_SKIP() << "the disk has no readahead";
  Job job = job_for(sample, getpid(), 0, Job::Kind::set_readahead);
  job.head.descriptor = file.get();
  const auto set = [&](int advice) {
    job.head.advice = advice;
    job.head.turns_off = advice == POSIX_FADV_RANDOM;
    owner.helpers().add(job);
    owner.helpers().flush();
  };
  set(POSIX_FADV_RANDOM);
  ASSERT_TRUE(eventually([&] { return !reads_ahead(); }));
  const pid_t helper = owner.processes().at(0);
  kill(helper, SIGSTOP);
  while (!owner.helpers().has_backlog()) set(POSIX_FADV_RANDOM);
  set(POSIX_FADV_NORMAL);
  // Nor does a lock that has been taken since stand in the way.
  ASSERT_EQ(flock(file.get(), LOCK_SH), 0);
  kill(helper, SIGCONT);
  EXPECT_TRUE(eventually([&] { return owner.helpers().collect(), reads_ahead(); }));
}

}  // namespace
}  // namespace pagecast::test
