// The library's sequence of hints by path.

#include <sys/stat.h>
#include <sys/syscall.h>

#include "base/memory_cap.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

const uint64_t kKernelPage = sysconf(_SC_PAGESIZE);

/// Whether just the pages from `first` up to `end` come to be cached.
testing::AssertionResult caches_just(const Sample& sample, uint64_t first, uint64_t end) {
  if (eventually([&] { return cached_pages(sample, first, end) == end - first; }) &&
      cached_pages(sample) == end - first) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << cached_pages(sample, first, end) << " of those pages are cached, and "
                                     << cached_pages(sample) << " in all";
}

AheadStats settled(const Ahead& ahead) {
  EXPECT_TRUE(ahead.wait(30'000));
  return ahead.stats();
}

/// Appends one read for each of the first pages of a sample.
void append_pages(const Ahead& ahead, const Sample& sample, uint64_t pages) {
  const std::vector<const char*> paths(pages, sample.path.c_str());
  std::vector<Range> ranges(pages);
  for (uint64_t page = 0; page < pages; ++page) ranges[page] = {page * kKernelPage, kKernelPage};
  ahead.append(paths, ranges);
}

/// Whether another process finds the file locked.
bool is_locked(const std::string& path) {
  return holds_in_child([&] {
    struct flock lock = {.l_type = F_WRLCK};
    ASSERT_EQ(fcntl(open_file(path, O_RDWR).get(), F_GETLK, &lock), 0);
    EXPECT_NE(lock.l_type, F_UNLCK);
  });
}

class HintsByPath : public Rig {
 protected:
  Sample make_pages(uint64_t pages) { return make_file(pages * kKernelPage); }
};

TEST_F(HintsByPath, FetchesWholeFilesAndJustThePagesOfRanges) {
  const Sample whole = make_file(12 * kMiB + 1);  // longer than the kernel takes in one piece of advice
  const Sample part = make_pages(64);
  const Ahead ahead;
  ahead.append(whole.path);
  ahead.append(part.path, {11 * kKernelPage - 1, kKernelPage + 2});
  ahead.append(part.path, {20 * kKernelPage + 1, 0});
  ahead.append(part.path, {UINT64_MAX, UINT64_MAX});
  EXPECT_EQ(settled(ahead).advised_bytes, 12 * kMiB + 4 * kKernelPage);
  EXPECT_TRUE(caches_just(whole, 0, 12 * kMiB / kKernelPage + 1));
  EXPECT_TRUE(caches_just(part, 10, 13));
}

TEST_F(HintsByPath, KeepsWithinItsBytesAndPassesOverWhatTheReaderHasPassed) {
  const Sample sample = make_pages(200);
  const Ahead ahead({.max_bytes = 40 * kKernelPage});
  append_pages(ahead, sample, 200);
  EXPECT_EQ(settled(ahead).advised, 40);
  EXPECT_TRUE(caches_just(sample, 0, 40));
  ahead.advance(10);
  ahead.advance(3);
  EXPECT_EQ(settled(ahead).advised, 50);
  EXPECT_TRUE(caches_just(sample, 0, 50));
  ahead.advance(150);
  EXPECT_EQ(settled(ahead).late, 100);
  EXPECT_EQ(ahead.stats().advised, 90);
  EXPECT_EQ(cached_pages(sample, 50, 150), 0);
}

TEST_F(HintsByPath, FetchesAQuarterOfTheMemoryAtMost) {
  std::optional<MemoryCap> cap;
  try {
    cap.emplace(64 * kMiB);
  } catch (const std::system_error& error) {
    GTEST_SKIP() << error.what();
  }
  const Sample sample = make_file(kMiB);
  EXPECT_TRUE(holds_in_child([&] {
    cap->enter();
    usleep(300'000);  // until the library measures the memory again
    const Ahead ahead;
    ahead.append(std::vector(100, sample.path.c_str()));
    EXPECT_THAT(settled(ahead).advised_bytes, testing::AllOf(testing::Ge(8 * kMiB), testing::Le(17 * kMiB)));
  }));
}

TEST_F(HintsByPath, StartsOnALargeFileAndGoesOnToTheNext) {
  const Sample large = make_pages(100), next = make_pages(2);
  const Ahead ahead({.max_bytes = 40 * kKernelPage});
  ahead.append(std::array{large.path.c_str(), next.path.c_str()});
  EXPECT_TRUE(caches_just(next, 0, 2));
  EXPECT_TRUE(caches_just(large, 0, 10));
}

TEST_F(HintsByPath, FetchesABurstThatIsNotYetReadButDoesNotTrailTheReader) {
  const Sample sample = make_pages(400);
  const Ahead ahead({.max_bytes = 40 * kKernelPage, .lag = 1000});
  append_pages(ahead, sample, 400);
  ASSERT_EQ(settled(ahead).advised, 40);
  ahead.advance(200);
  EXPECT_EQ(settled(ahead).advised, 80);
  EXPECT_TRUE(caches_just(sample, 0, 80));
  ahead.advance(201);
  EXPECT_EQ(settled(ahead).late, 120);
  EXPECT_EQ(cached_pages(sample, 80, 200), 0);
  EXPECT_TRUE(eventually([&] { return cached_pages(sample, 200, 240) == 40; }));
}

TEST_F(HintsByPath, SamplesWhatIsResidentUntilItMeetsAColdFile) {
  const Sample warm = make_pages(1), cold = make_pages(256);
  const Mapping kept = keep_in_kernel_cache(warm);
  const Ahead ahead;
  ahead.append(std::vector(3000, warm.path.c_str()));
  EXPECT_GT(settled(ahead).resident, 2700);
  append_pages(ahead, cold, 256);
  EXPECT_TRUE(caches_just(cold, 0, 256));
}

TEST_F(HintsByPath, FetchesForAUserWhoMayOnlyRead) {
  SKIP_UNLESS_ROOT();
  const Sample sample = make_pages(600), secret = make_pages(1);
  ASSERT_EQ(chmod(sample.path.c_str(), 0644) | chmod(secret.path.c_str(), 0600), 0);
  ASSERT_EQ(chmod(files().path().c_str(), 0755), 0);
  EXPECT_TRUE(holds_in_child([&] {
    // The user may have no way in from the root.
    ASSERT_EQ(chdir(files().path().c_str()), 0);
    become(kNobody);
    const Ahead ahead;
    ahead.append(std::filesystem::path(secret.path).filename());
    append_pages(ahead, {.path = std::filesystem::path(sample.path).filename()}, 600);
    EXPECT_EQ(settled(ahead).failed, 1);
  }));
  EXPECT_TRUE(caches_just(sample, 0, 600));
  EXPECT_EQ(cached_pages(secret), 0);
}

TEST_F(HintsByPath, DropsWhatIsDoneButNotWhatLagsOrIsStillNeeded) {
  const Sample sample = make_pages(30);
  const Ahead ahead({.flags = PAGECAST_AHEAD_DROP, .lag = 4});
  const uint64_t record = 3 * kKernelPage / 2;
  for (uint64_t i = 0; i < 20; ++i) ahead.append(sample.path, {i * record, record});
  ASSERT_TRUE(caches_just(sample, 0, 30));
  ahead.advance(11);
  EXPECT_EQ(settled(ahead).dropped, 7);
  EXPECT_TRUE(caches_just(sample, 10, 30)) << "the eighth record starts in page 10";
}

TEST_F(HintsByPath, CountsAndPassesOverWhatIsNoFile) {
  const std::string pipe = files() / "pipe";
  ASSERT_EQ(mkfifo(pipe.c_str(), 0600), 0);
  const Sample sample = make_pages(1);
  const Ahead ahead;
  for (const std::string& path : {files() / "absent", files().path(), pipe, std::string(), sample.path})
    ahead.append(path);
  EXPECT_EQ(settled(ahead).failed, 4);
  EXPECT_TRUE(caches_just(sample, 0, 1));
}

TEST_F(HintsByPath, LeavesTheProgramsLocksAlone) {
  if (syscall(SYS_close_range, ~0U, ~0U, 0) != 0)
    GTEST_SKIP() << "a thread cannot have descriptors of its own";
  const Sample sample = make_pages(1);
  const UniqueFd fd = open_file(sample.path, O_RDONLY);
  const struct flock lock = {.l_type = F_RDLCK};
  ASSERT_EQ(fcntl(fd.get(), F_SETLK, &lock), 0);
  {
    const Ahead ahead;
    ahead.append(sample.path);
    ASSERT_EQ(settled(ahead).advised, 1);
  }
  EXPECT_TRUE(is_locked(sample.path));
}

TEST_F(HintsByPath, DoesNothingInAForkedChildWhichCanStartItsOwn) {
  if (kSanitized) GTEST_SKIP() << "a fork beside a thread can leave the sanitizer's allocator locked";
  const Sample inherited = make_pages(1), own = make_pages(1);
  std::optional<Ahead> ahead(std::in_place);
  EXPECT_TRUE(holds_in_child([&] {
    ahead->append(inherited.path);
    ahead->advance(1);
    EXPECT_EQ(settled(*ahead).appended, 0);
    ahead.emplace().append(own.path);
    EXPECT_EQ(settled(*ahead).advised, 1);
  }));
  EXPECT_TRUE(caches_just(own, 0, 1));
  EXPECT_EQ(cached_pages(inherited), 0);
  ahead->append(inherited.path);
  EXPECT_TRUE(caches_just(inherited, 0, 1));
}

TEST_F(HintsByPath, RefusesBadArgumentsAndTakesOptionsOfOtherSizes) {
  const Ahead ahead;
  EXPECT_THROW(Ahead({.flags = 2}), std::system_error);
  EXPECT_THROW(ahead.append(std::array<const char*, 2>{"first", nullptr}), std::system_error);
  EXPECT_THROW(ahead.append(std::array{"first", "second"}, std::array{Range{0, 1}}), std::system_error);
  EXPECT_THROW(ahead.advance(1), std::system_error);
  EXPECT_EQ(ahead.stats().appended, 0);
  EXPECT_EQ(pagecast_ahead_advance(nullptr, 0), -1);

  const std::array<uint64_t, 5> words = {0, 0, 0, 0, 1};
  const auto* options = reinterpret_cast<const AheadOptions*>(words.data());
  EXPECT_EQ(pagecast_ahead_close(pagecast_ahead_open(nullptr, 0)), 0);
  EXPECT_EQ(pagecast_ahead_close(pagecast_ahead_open(options, 8)), 0);
  EXPECT_EQ(pagecast_ahead_close(pagecast_ahead_open(options, 32)), 0);
  EXPECT_EQ(pagecast_ahead_open(options, 40), nullptr);
  EXPECT_EQ(errno, EINVAL);
}

}  // namespace
}  // namespace pagecast::test
