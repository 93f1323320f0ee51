// pagecast's own opens have no effect on anybody: those of `ahead`, `warm`, the hint follower and the daemon.

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "common/quiet/write_leases.hpp"
#include "support/bystanders.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;

class OwnOpens : public Rig {
 protected:
  using Ahead = std::unique_ptr<pagecast_ahead, decltype(&pagecast_ahead_close)>;

  /// Returns once the files have been fetched.
  static Ahead fetch_ahead(const std::vector<std::string>& paths) {
    Ahead ahead(pagecast_ahead_open(nullptr, 0), pagecast_ahead_close);
    std::vector<char*> names = words_of(paths);
    EXPECT_EQ(pagecast_ahead_append(ahead.get(), names.data(), nullptr, paths.size()), 0);
    EXPECT_EQ(pagecast_ahead_wait(ahead.get(), 30'000), 0);
    return ahead;
  }

  Sample cold_file(uint64_t size = kMiB) {
    Sample sample = make_file(size);
    drop_from_kernel_cache(open_file(sample.path, O_RDONLY).get());
    return sample;
  }

  static bool becomes_cached(const Sample& sample) {
    return eventually([&] { return cached_pages(sample) == sample.pages(); });
  }

  /// So old that the next access moves it.
  static void age(const std::string& path) {
    const std::array<timespec, 2> times = {{{.tv_sec = 1}, {.tv_nsec = UTIME_OMIT}}};
    ASSERT_EQ(utimensat(AT_FDCWD, path.c_str(), times.data(), 0), 0);
  }

  static bool was_accessed(const std::string& path) {
    struct stat status {};
    return stat(path.c_str(), &status) != 0 || status.st_atime != 1;
  }

  bool records_access_times() {
    const Sample sample = make_file(kPage);
    age(sample.path);
    read_text(sample.path);
    return was_accessed(sample.path);
  }

  /// Makes a log of the whole files, a page a read.
  std::string log_of(const std::vector<Sample>& samples) const {
    std::string table = "file,offset,size\n";
    for (const Sample& sample : samples) {
      for (uint64_t page = 0; page < sample.pages(); ++page)
        table += sample.path + ',' + std::to_string(page * kPage) + ",4096\n";
    }
    write_text(files() / "log.csv", table);
    EXPECT_EQ(run_pagecast({"convert", files() / "log.csv", "-o", files() / "log.pclog"}).status, 0);
    return files() / "log.pclog";
  }
};

TEST_F(OwnOpens, BreakNoLeaseAndGoOnToTheNextFile) {
  start(16 * kMiB);
  const Sample leased = cold_file();
  Bystander holder([&] { take_write_lease(leased.path); });

  const Sample next = cold_file();
  fetch_ahead({leased.path, next.path});
  EXPECT_TRUE(becomes_cached(next));
  for (const char* into : {"kernel", "cache"}) {
    const Finished warmed = run_pagecast({"warm", "--into", into, leased.path, make_settled_file(kMiB).path});
    EXPECT_THAT(warmed.out, HasSubstr("loaded 1.00 MiB of 1 file"));
    EXPECT_THAT(warmed.err, HasSubstr("left 1 file alone: an open could break a lease"));
  }
  EXPECT_TRUE(has_whole_lease(holder.pid()) && holder.running());
}

TEST_F(OwnOpens, OfTheHintFollowerBreakNoLeaseAndMoveNoAccessTime) {
  if (kSanitized) GTEST_SKIP() << "the shim is never built with sanitizers";
  const std::vector samples = {cold_file(16 * kPage), cold_file(kPage), cold_file(kPage)};
  const std::string log = log_of(samples);
  Bystander holder([&] { take_write_lease(samples[1].path); });
  age(samples[2].path);
  ChildProcess program([&]() -> int {
    execute({kProgram, "run", "-q", "--hints-from", log, "--", "sh", "-c",
             "dd if=$0 of=/dev/null bs=4k status=none; exec sleep 60", samples[0].path});
  });
  EXPECT_TRUE(eventually([&] {
    const Mapping mapping(open_file(samples[2].path, O_RDONLY | O_NOATIME).get(), Mapping::Mode::read_only);
    unsigned char present = 0;
    return mincore(mapping.data(), 1, &present) == 0 && present != 0;
  }));
  EXPECT_TRUE(has_whole_lease(holder.pid()));
  EXPECT_FALSE(was_accessed(samples[2].path));
}

TEST_F(OwnOpens, OfTheHintFollowerLetTheProgramLeaseEachFile) {
  if (kSanitized) GTEST_SKIP() << "the shim is never built with sanitizers";
  std::vector<Sample> samples(100);
  for (Sample& sample : samples) sample = cold_file(16 * kPage);
  std::vector<std::string> command = {
      "run",
      "-q",
      "--hints-from",
      log_of(samples),
      "--",
      "/usr/bin/python3",
      "-c",
      "import fcntl, os, sys\n"
      "for number, path in enumerate(sys.argv[1:]):\n"
      "    fd = os.open(path, os.O_RDONLY)\n"
      "    if number >= 30: fcntl.fcntl(fd, fcntl.F_SETLEASE, fcntl.F_WRLCK)\n"
      "    while os.read(fd, 4096): pass\n"};
  for (const Sample& sample : samples) command.push_back(sample.path);
  const Finished finished = run_pagecast(command);
  EXPECT_EQ(finished.status, 0) << finished.err;
}

TEST_F(OwnOpens, OfTheDaemonBreakNoLeaseOfItsClient) {
  start(16 * kMiB);
  const Sample sample = cold_file();
  EXPECT_TRUE(holds_in_child([&] {
    const UniqueFd fd = open_file(sample.path, O_RDONLY);
    ASSERT_EQ(fcntl(fd.get(), F_SETLEASE, F_WRLCK), 0);
    pagecast_file* file = pagecast_open_fd(fd.get());
    char byte = 0;
    EXPECT_EQ(pagecast_pread(file, &byte, 1, 0), 1);
    EXPECT_TRUE(has_whole_lease(getpid()));
  }));
  EXPECT_EQ(count("/kernel_reads/no_lease"), 1);
}

TEST_F(OwnOpens, StopForAReaderThatLeasesOneFileAfterAnother) {
  const Sample only = make_file(kPage);
  const Bystander one([&] { take_write_lease(only.path); });
  EXPECT_FALSE(WriteLeases(one.pid()).would_break({}));
  const std::vector more = {make_file(kPage), make_file(kPage)};
  const Bystander many([&] {
    for (const Sample& sample : more) take_write_lease(sample.path);
  });
  EXPECT_TRUE(WriteLeases(many.pid()).would_break({}));
}

TEST_F(OwnOpens, OfAheadAreClosedOnceTheAdviceIsGiven) {
  SKIP_UNLESS_ROOT();
  EXPECT_TRUE(holds_in_child([&] {
    ASSERT_TRUE(mount_privately("tmpfs", files().path(), ""));
    const Sample sample = make_file(kMiB);
    const Ahead ahead = fetch_ahead({sample.path});
    EXPECT_EQ(fcntl(open_file(sample.path, O_RDONLY).get(), F_SETLEASE, F_WRLCK), 0);
    EXPECT_EQ(umount(files().path().c_str()), 0);
  }));
}

TEST_F(OwnOpens, MoveNoAccessTime) {
  if (!records_access_times()) GTEST_SKIP() << "the file system keeps no access times";
  start(16 * kMiB);
  const std::vector<std::function<void(const std::string&)>> ways = {
      [](const std::string& path) { fetch_ahead({path}); },
      [](const std::string& path) {
        EXPECT_EQ(run_pagecast({"warm", "--into", "kernel", path}).status, 0);
      },
      [](const std::string& path) {
        EXPECT_EQ(run_pagecast({"warm", "--into", "cache", path}).status, 0);
      },
      [&](const std::string& /*path*/) {
        EXPECT_EQ(run_pagecast({"warm", files().path()}).status, 0);
      }};
  for (size_t way = 0; way < ways.size(); ++way) {
    const Sample sample = cold_file();
    age(sample.path);
    age(files().path());
    ways[way](sample.path);
    EXPECT_FALSE(was_accessed(sample.path) || was_accessed(files().path())) << way;
  }
}

TEST_F(OwnOpens, MoveNoAccessTimeOfAnotherUsersFile) {
  SKIP_UNLESS_ROOT();
  if (!records_access_times()) GTEST_SKIP() << "the file system keeps no access times";
  const ScratchDirectory folder("/var/tmp");
  chmod(folder.path().c_str(), 0755);
  const std::string program = program_for_anyone();
  for (const bool by_warm : {false, true}) {
    Sample sample{folder / "data", kMiB};
    rewrite(sample);
    drop_from_kernel_cache(open_file(sample.path, O_RDONLY).get());
    age(sample.path);
    EXPECT_TRUE(holds_in_child([&] {
      become(kNobody);
      if (by_warm) execute({program, "warm", "--into", "kernel", folder.path()});
      fetch_ahead({sample.path});
    }));
    EXPECT_FALSE(was_accessed(sample.path)) << by_warm;
    EXPECT_TRUE(becomes_cached(sample)) << by_warm;
  }
}

TEST_F(OwnOpens, LeaveAManagedProgramsReadsToMoveTheAccessTime) {
  if (kSanitized) GTEST_SKIP() << "the shim is never built with sanitizers";
  if (!records_access_times()) GTEST_SKIP() << "the file system keeps no access times";
  const Sample sample = cold_file();
  age(sample.path);
  EXPECT_THAT(
      run_pagecast({"run", "--engage", "always", "--", "dd", "if=" + sample.path, "of=/dev/null", "count=1"})
          .err,
      HasSubstr("served 512 B from the cache"));
  EXPECT_TRUE(was_accessed(sample.path));
}

TEST_F(OwnOpens, NeverMakeAFuseServerSendAFileTwice) {
  if (const std::string obstacle = CountingFuse::obstacle(); !obstacle.empty()) GTEST_SKIP() << obstacle;
  constexpr uint64_t kFiles = 100;
  constexpr uint64_t kBytes = kFiles * 32 * kKiB;
  for (const std::string caching : {"keep", "discard", "direct"}) {
    EXPECT_TRUE(holds_in_child([&] {
      const CountingFuse fuse(files() / "fuse", caching);
      std::vector<std::string> paths(kFiles);
      for (uint64_t i = 0; i < kFiles; ++i) paths[i] = fuse / std::to_string(i);
      fetch_ahead(paths);
      // Where the pages will keep, they are fetched.
      if (caching == "keep") {
        EXPECT_TRUE(eventually([&] { return fuse.served() >= kBytes; }));
      }
      std::vector<char> buffer(32 * kKiB);
      for (const std::string& path : paths)
        EXPECT_EQ(read(open_file(path, O_RDONLY).get(), buffer.data(), buffer.size()), buffer.size());
      EXPECT_LE(fuse.served(), kBytes + 2 * kPage);
    })) << caching;
  }
}

TEST_F(OwnOpens, DiscardNothingOfAFuseFileThatIsInUseAndStillFetchIt) {
  if (const std::string obstacle = CountingFuse::obstacle(); !obstacle.empty()) GTEST_SKIP() << obstacle;
  EXPECT_TRUE(holds_in_child([&] {
    const CountingFuse fuse(files() / "fuse", "discard");
    std::vector<char> buffer(32 * kKiB);
    for (const bool by_warm : {false, true}) {
      const std::string path = fuse / (by_warm ? "warmed" : "hinted");
      const uint64_t before = fuse.served();
      const UniqueFd file = open_file(path, O_RDONLY);
      posix_fadvise(file.get(), 0, 0, POSIX_FADV_RANDOM);
      ASSERT_EQ(pread(file.get(), buffer.data(), 16 * kKiB, 0), 16 * kKiB);
      by_warm ? void(run_pagecast({"warm", "--into", "kernel", path})) : void(fetch_ahead({path}));
      EXPECT_TRUE(eventually([&] { return fuse.served() - before >= buffer.size(); }));
      ASSERT_EQ(pread(file.get(), buffer.data(), buffer.size(), 0), buffer.size());
      EXPECT_EQ(fuse.served() - before, buffer.size()) << by_warm;
    }
    EXPECT_THAT(run_pagecast({"warm", "--into", "kernel", fuse / "unused"}).err,
                HasSubstr("discards the kernel's cache"));
  }));
}

}  // namespace
}  // namespace pagecast::test
