#include <sys/mman.h>

#include <atomic>
#include <thread>

#include "common/mapping.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

class Coherence : public Rig {
 protected:
  void SetUp() override {
    Rig::SetUp();
    if (IsSkipped()) return;
    start(8 * kMiB);
    sample = make_file(20 * kPage + 5);
    // Pages outlive a lease only if the file's last change is clearly in the past.
    usleep(40'000);
  }

  File open_and_warm() const {
    File file(sample.path);
    EXPECT_TRUE(reads_right(file, sample, 0, sample.size));
    EXPECT_EQ(file.stats().kernel_reads, 0);
    return file;
  }

  bool is_cached_again(const File& file) const {
    return eventually([&] {
      const uint64_t before = file.stats().kernel_reads;
      EXPECT_TRUE(reads_right(file, sample, 0, 30 * kPage));
      return file.stats().kernel_reads == before;
    });
  }

  /// Looks before it writes, which on tmpfs leaves the timestamps as they were.
  void overwrite_through(const Mapping& mapping) {
    ASSERT_TRUE(Content(sample.seed).matches({mapping.data(), sample.size}, 0));
    Content(++sample.seed).fill({mapping.data(), sample.size}, 0);
  }

  Mapping map_for_writing() const {
    return {open_file(sample.path, O_RDWR).get(), Mapping::Mode::read_write};
  }

  Sample sample;
};

TEST_F(Coherence, AnOutsideWriteIsSeenAtOnce) {
  const File file = open_and_warm();
  ASSERT_TRUE(
      holds_in_child([&] { Content(99).write(open_file(sample.path, O_WRONLY).get(), sample.size, "it"); }));
  sample.seed = 99;
  EXPECT_TRUE(reads_right(file, sample, 0, sample.size));
  EXPECT_TRUE(is_cached_again(file));
}

TEST_F(Coherence, AnAppendIsSeenAtOnce) {
  const File file = open_and_warm();
  sample.size += 3 * kPage;
  rewrite(sample);
  EXPECT_TRUE(reads_right(file, sample, 19 * kPage, 10 * kPage));
  EXPECT_TRUE(is_cached_again(file));
}

TEST_F(Coherence, AnOutsideTruncateIsSeenAtOnce) {
  const File file = open_and_warm();
  sample.size = kPage + 1;
  ASSERT_TRUE(
      holds_in_child([&] { EXPECT_EQ(truncate(sample.path.c_str(), static_cast<off_t>(sample.size)), 0); }));
  EXPECT_TRUE(reads_right(file, sample, 0, 10 * kPage));
  EXPECT_TRUE(is_cached_again(file));
}

TEST_F(Coherence, AfterARenameOverOldHandlesKeepTheOldFileAndNewOnesGetTheNew) {
  const File old_file = open_and_warm();
  const Sample replacement = make_file(sample.size);
  ASSERT_EQ(rename(replacement.path.c_str(), sample.path.c_str()), 0);
  const File new_file(sample.path);
  EXPECT_TRUE(reads_right(new_file, replacement, 0, sample.size));
  EXPECT_TRUE(reads_right(old_file, sample, 0, sample.size));
  EXPECT_EQ(old_file.stats().kernel_reads + new_file.stats().kernel_reads, 0);
}

TEST_F(Coherence, AFileThatIsOpenForWritingIsReadThroughTheKernel) {
  std::optional<Mapping> mapping = map_for_writing();
  const File file(sample.path);
  for (int round = 0; round < 3; ++round) {
    overwrite_through(*mapping);
    EXPECT_TRUE(reads_right(file, sample, 0, sample.size));
  }
  EXPECT_EQ(count("/kernel_reads/open_for_writing"), 3);
  EXPECT_EQ(count("/files/0/kernel_reads/open_for_writing"), 3);
  EXPECT_EQ(text("/files/0/state"), "open_for_writing");
  mapping.reset();
  EXPECT_TRUE(is_cached_again(file));
}

TEST_F(Coherence, PagesOutliveACloseButTheLeaseDoesNot) {
  open_and_warm();
  EXPECT_EQ(open_and_warm().stats().misses, 0);
  EXPECT_TRUE(UniqueFd(open(sample.path.c_str(), O_WRONLY | O_NONBLOCK)));
}

TEST_F(Coherence, AWriterThatWillNotWaitSucceedsOnItsNextTry) {
  const File file = open_and_warm();
  EXPECT_FALSE(UniqueFd(open(sample.path.c_str(), O_WRONLY | O_NONBLOCK)));
  EXPECT_EQ(errno, EAGAIN);
  EXPECT_TRUE(eventually([&] {
    return reads_right(file, sample, 0, 1) && UniqueFd(open(sample.path.c_str(), O_WRONLY | O_NONBLOCK));
  }));
}

TEST_F(Coherence, AReaderThatKeepsReopeningTurnsAWriterAwayOnlyOnce) {
  int turned_away = 0;
  for (int round = 0; round < 50; ++round) {
    const File file(sample.path);
    EXPECT_TRUE(reads_right(file, sample, 0, sample.size));
    turned_away += UniqueFd(open(sample.path.c_str(), O_WRONLY | O_NONBLOCK)) ? 0 : 1;
    ASSERT_TRUE(eventually([&] { return text("/files/0/state") == "open_for_writing"; }));
  }
  EXPECT_EQ(turned_away, 1);
}

TEST_F(Coherence, AChangeBetweenOpensIsSeenHoweverSoonItComes) {
  for (int round = 0; round < 100; ++round) {
    open_and_warm();
    overwrite_through(map_for_writing());
  }
}

TEST_F(Coherence, AReusedInodeNumberIsAnotherFile) {
  for (int round = 0; round < 5; ++round) {
    usleep(40'000);
    open_and_warm();
    unlink(sample.path.c_str());
    rewrite(sample);
  }
}

TEST_F(Coherence, ATruncateThatBreaksNoLeaseIsFoundSoon) {
  const File file = open_and_warm();
  open_file(sample.path, O_RDONLY | O_TRUNC);
  sample.size = 0;
  EXPECT_TRUE(eventually([&] { return reads_right(file, sample, 0, kPage); }));
}

TEST_F(Coherence, NoReadIsOlderThanTheLastFinishedWrite) {
  for (uint64_t value = 1; value <= 200; ++value) {
    // A file that has had a writer is not leased again for a while.
    const std::string path = files() / std::to_string(value);
    write_text(path, std::string(8, '\0'));
    std::atomic<uint64_t> written = 0;
    const File file(path);
    const std::jthread reader([&](const std::stop_token& stop) {
      for (bool last = false; !last;) {
        last = stop.stop_requested();
        const uint64_t at_least = written;
        uint64_t seen = 0;
        ASSERT_EQ(pagecast_pread(file.get(), &seen, 8, 0), 8);
        ASSERT_GE(seen, at_least);
      }
    });
    ASSERT_TRUE(eventually([&] { return file.stats().hits > 0; }));
    ASSERT_EQ(pwrite(open_file(path, O_WRONLY).get(), &value, 8, 0), 8);
    written = value;
  }
}

TEST_F(Coherence, FilesWhoseContentIsMadeUpAreNotCached) {
  const File file("/proc/self/status");
  std::array<std::byte, 5> bytes{};
  EXPECT_EQ(file.read(bytes, 0), 5);
  EXPECT_EQ(count("/kernel_reads/file_system"), 1);
}

TEST_F(Coherence, TmpfsPagesGoWithTheLease) {
  SKIP_UNLESS_ROOT();
  if (!holds_in_child([&] { _exit(mount_privately("tmpfs", files().path(), "") ? 0 : 1); }))
    GTEST_SKIP() << "cannot mount tmpfs";
  EXPECT_TRUE(holds_in_child([&] {
    ASSERT_TRUE(mount_privately("tmpfs", files().path(), ""));
    rewrite(sample);
    usleep(40'000);
    open_and_warm();
    EXPECT_GT(open_and_warm().stats().misses, 0) << "no page should outlive the close, even without a write";
    overwrite_through(map_for_writing());
    open_and_warm();
  }));
}

TEST_F(Coherence, OverlayfsIsNotTrustedSinceItLeasesMappedFiles) {
  SKIP_UNLESS_ROOT();
  for (const char* name : {"lower", "upper", "work", "merged"})
    std::filesystem::create_directory(files() / name);
  const auto mount_overlay = [&] {
    return mount_privately(
        "overlay", files() / "merged",
        "lowerdir=" + files() / "lower" + ",upperdir=" + files() / "upper" + ",workdir=" + files() / "work");
  };
  if (!holds_in_child([&] { _exit(mount_overlay() ? 0 : 1); })) GTEST_SKIP() << "cannot mount overlayfs";
  EXPECT_TRUE(holds_in_child([&] {
    ASSERT_TRUE(mount_overlay());
    sample.path = files() / "merged/file";
    rewrite(sample);
    const Mapping mapping = map_for_writing();
    const File file(sample.path);
    EXPECT_TRUE(reads_right(file, sample, 0, sample.size));
    overwrite_through(mapping);
    EXPECT_TRUE(reads_right(file, sample, 0, sample.size));
    EXPECT_EQ(count("/kernel_reads/file_system"), 2);
  }));
}

}  // namespace
}  // namespace pagecast::test
