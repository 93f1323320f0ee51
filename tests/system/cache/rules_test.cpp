// Rules by path, relaxed coherence among them.

#include <fcntl.h>

#include "cache/rules.hpp"
#include "common/mapping.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

TEST(Patterns, MatchFoldersFilesAndShellPatterns) {
  const PathRules rules{.exclude = {"/data/tmp", "*.log", "/odd[1]"}};
  for (const char* path : {"/data/tmp", "/data/tmp/a/b", "/x/y.log", "/odd[1]/f"})
    EXPECT_TRUE(rules.for_path(path).excluded) << path;
  for (const char* path : {"/data/tmp2", "/data", "/x/y.log2"})
    EXPECT_FALSE(rules.for_path(path).excluded) << path;
  EXPECT_TRUE(PathRules{.pin = {normal_pattern("/")}}.for_path("/any").pinned);
  EXPECT_EQ(normal_pattern("/proc/self/cwd/no-such/"), std::filesystem::current_path() / "no-such");
}

class Rules : public Rig {
 protected:
  static uint64_t misses_in(const File& file, const Sample& sample) {
    const uint64_t before = file.stats().misses;
    EXPECT_TRUE(reads_right(file, sample, in_order(0, sample.pages())));
    return file.stats().misses - before;
  }
};

TEST_F(Rules, IncludeAndExclude) {
  const Sample in = make_file(kPage);
  const Sample out = make_file(kPage);
  const Sample both = make_file(kPage);
  start(kMiB, {"--include", in.path, "--include", both.path, "--exclude", both.path});
  for (const Sample& sample : {in, out, both})
    EXPECT_EQ(misses_in(File(sample.path), sample), sample.path == in.path ? 1 : 0);
  EXPECT_EQ(count("/kernel_reads/excluded"), 2);
}

TEST_F(Rules, NoPrefetch) {
  const Sample sample = make_file(kMiB);
  start(4 * kMiB, {"--no-prefetch", sample.path});
  EXPECT_EQ(misses_in(File(sample.path), sample), sample.pages());
}

TEST_F(Rules, PinKeepsPagesWithinTheQuotaUntilTheFileChanges) {
  Sample pinned = make_file(100 * kPage);
  const Sample other = make_file(4 * kMiB);
  start(kMiB, {"--evict", "lru", "--prefetch", "none", "--pin", pinned.path, "--pin-quota", "256K"});
  const File file(pinned.path);
  for (int round = 0; round < 6; ++round) {
    misses_in(file, pinned);
    misses_in(File(other.path), other);
    EXPECT_EQ(misses_in(file, pinned), 100 - 64);
    EXPECT_EQ(count("/pinned"), 256 * kKiB);
    rewrite(pinned);
    EXPECT_EQ(count("/pinned"), 0);
    ASSERT_TRUE(eventually([&] { return misses_in(file, pinned) > 0; }));
  }
}

TEST_F(Rules, AFileThatLeavesItsPinnedPathGivesItsQuotaBack) {
  const Sample first = make_file(64 * kPage);
  Sample second = make_file(32 * kPage);
  // Pages outlive a close only once the file's times have settled.
  usleep(50'000);
  start(kMiB, {"--prefetch", "none", "--pin", first.path, "--pin-quota", "256K"});
  misses_in(File(first.path), first);
  EXPECT_EQ(count("/pinned"), first.size);

  std::filesystem::rename(std::exchange(second.path, first.path), first.path);
  usleep(50'000);
  misses_in(File(second.path), second);
  EXPECT_EQ(count("/pinned"), second.size);

  std::filesystem::remove(second.path);
  const File client(make_file(kPage).path);
  EXPECT_TRUE(eventually([&] { return count("/pinned") == 0; }));
}

class Relaxed : public Rules {
 protected:
  void SetUp() override {
    Rules::SetUp();
    start(4 * kMiB, {"--relaxed", files().path(), "--prefetch", "none"});
    sample = make_file(kMiB);
  }

  static char byte_at(const File& file, off_t offset) {
    char byte = 0;
    EXPECT_EQ(file.read(std::as_writable_bytes(std::span(&byte, 1)), offset), 1);
    return byte;
  }

  static void put(const File& file, char byte, off_t offset) {
    EXPECT_EQ(file.write(std::as_bytes(std::span(&byte, 1)), offset), 1);
  }

  Sample sample;
};

TEST_F(Relaxed, AWriteIsSeenAtOnceByAnotherProcess) {
  const File reader(sample.path);
  for (char value = 1; value < 20; ++value) {
    const off_t offset = value % 2 == 0 ? 5000 : static_cast<off_t>(sample.size) + value;
    byte_at(reader, 5000);
    ASSERT_TRUE(holds_in_child([&] { put(File(sample.path, O_RDWR), value, offset); }));
    EXPECT_EQ(byte_at(reader, offset), value);
  }
  EXPECT_EQ(reader.stats().kernel_reads, 0);
  EXPECT_EQ(text("/files/0/coherence"), "relaxed");
}

TEST_F(Relaxed, AWriteIsSeenAtOnceInAnotherUsersPool) {
  SKIP_UNLESS_ROOT();
  const File reader(sample.path);
  const UniqueFd writable = open_file(sample.path, O_RDWR);
  const char value = static_cast<char>(~byte_at(reader, 0));
  ASSERT_TRUE(holds_in_child([&] {
    become(kNobody);
    put(File::from_descriptor(writable.get()), value, 0);
  }));
  EXPECT_EQ(byte_at(reader, 0), value);
}

TEST_F(Relaxed, AWriteCostsOnlyItsOwnPages) {
  const File file(sample.path, O_RDWR);
  // A look for others' writes can fall between a write and its announcement.
  EXPECT_TRUE(eventually([&] {
    misses_in(file, sample);
    put(file, byte_at(file, 9000), 9000);
    return misses_in(file, sample) == 1;
  }));
}

TEST_F(Relaxed, OthersWritesAreSeenOnceInotifyReportsThem) {
  const File file(sample.path);
  misses_in(file, sample);
  rewrite(sample);
  // A read that meets the daemon as it drops the old pages goes to the kernel, and proves nothing.
  EXPECT_TRUE(eventually([&] {
    const uint64_t kernel_reads = file.stats().kernel_reads;
    return reads_right(file, sample, 0, sample.size) && file.stats().kernel_reads == kernel_reads;
  }));
}

TEST_F(Relaxed, OthersWritesAreSeenAtTheNextOpenEvenThroughAMapping) {
  const UniqueFd writable = open_file(sample.path, O_RDWR);
  const Mapping mapping(writable.get(), Mapping::Mode::read_write);
  const File first(sample.path);
  for (char value = 1; value < 12; ++value) {
    mapping.as<char>() = value;
    // So that the stamp counts as settled in some rounds.
    usleep(value % 3 * 20'000);
    EXPECT_EQ(byte_at(File(sample.path), 0), value);
  }
}

TEST_F(Relaxed, AWriteIsNotHiddenByAStoppedDaemon) {
  const File file(sample.path, O_RDWR);
  const char value = static_cast<char>(~byte_at(file, 0));
  stop_daemon();
  put(file, value, 0);
  EXPECT_EQ(byte_at(file, 0), value);
  continue_daemon();
  EXPECT_TRUE(eventually([&] {
    const uint64_t before = file.stats().cache_bytes;
    EXPECT_EQ(byte_at(file, 0), value);
    return file.stats().cache_bytes > before;
  }));
}

TEST_F(Rules, RelaxedNeverTakesInTheKernelsOwnFiles) {
  start(kMiB, {"--relaxed", "/"});
  std::array<std::byte, 16> bytes{};
  EXPECT_EQ(File("/proc/version").read(bytes, 0), bytes.size());
  EXPECT_EQ(count("/kernel_reads/file_system"), 1);
}

}  // namespace
}  // namespace pagecast::test
