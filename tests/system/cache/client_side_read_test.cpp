// Misses that readers take to the kernel themselves.

#include <sys/mman.h>

#include "common/mapping.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

class ClientSideRead : public Rig {
 protected:
  /// Leaves the daemon sure that guessing does not pay.
  void miss_at_random() {
    start(64 * kMiB, {"--prefetch", "hints"});
    const Sample other = make_file(4 * kMiB);
    EXPECT_TRUE(reads_right(File(other.path), other, shuffled(other.pages())));
  }
};

TEST_F(ClientSideRead, IsCountedOnceAndCachedWithoutWaiting) {
  miss_at_random();
  const Sample sample = make_file(8 * kMiB + 100);
  const File file(sample.path);
  const uint64_t pages = sample.pages() + 1;
  const uint64_t before = count("/misses");
  const uint64_t waits = count("/waits");
  EXPECT_TRUE(reads_right(file, sample, shuffled(pages)));
  EXPECT_LT(count("/waits") - waits, pages / 2);
  for (const uint64_t seed : {2, 3}) EXPECT_TRUE(reads_right(file, sample, shuffled(pages, seed)));
  EXPECT_EQ(file.stats().misses, pages);
  EXPECT_EQ(file.stats().kernel_reads, 0);
  EXPECT_GT(file.stats().kernel_bytes, sample.size / 2);
  EXPECT_EQ(file.stats().kernel_bytes + file.stats().cache_bytes, 3 * sample.size);
  EXPECT_EQ(count("/misses") - before, pages);
  EXPECT_EQ(count("/hits"), 2 * pages);
}

TEST_F(ClientSideRead, IsAHitWhenItIsRepeatedAtOnce) {
  miss_at_random();
  const Sample sample = make_file(4 * kMiB);
  const File file(sample.path);
  for (const Range& range : shuffled(sample.pages())) {
    ASSERT_TRUE(reads_right(file, sample, range.offset, 100));
    ASSERT_TRUE(reads_right(file, sample, range.offset + 100, 100));
  }
  EXPECT_EQ(file.stats().misses, sample.pages());
  EXPECT_EQ(count("/hits"), sample.pages());
}

TEST_F(ClientSideRead, LeavesNoOldBytesAfterAWrite) {
  miss_at_random();
  for (int round = 0; round < 5; ++round) {
    Sample sample = make_file(kMiB);
    const File file(sample.path);
    EXPECT_TRUE(reads_right(file, sample, shuffled(sample.pages())));
    rewrite(sample);
    const uint64_t served = file.stats().cache_bytes;
    EXPECT_TRUE(eventually([&] {
      EXPECT_TRUE(reads_right(file, sample, shuffled(sample.pages())));
      return file.stats().cache_bytes > served + sample.size;
    }));
  }
}

TEST_F(ClientSideRead, GivesWayToPrefetchWhichBypassesTheKernelsCacheAgain) {
  miss_at_random();
  const Sample sample = make_file(8 * kMiB);
  const UniqueFd fd = open_file(sample.path, O_RDONLY);
  drop_from_kernel_cache(fd.get());
  const File file(sample.path);
  std::vector<Range> order = shuffled(sample.pages());
  EXPECT_TRUE(reads_right(file, sample, std::span(order).first(20)));
  file.hint_sequence(std::span(order).subspan(20));
  ASSERT_TRUE(eventually([&] { return count("/prefetched") > 200; }));
  EXPECT_TRUE(reads_right(file, sample, std::span(order).subspan(20)));

  const Mapping mapping(fd.get(), Mapping::Mode::read_only);
  std::vector<unsigned char> resident(sample.pages());
  ASSERT_EQ(mincore(mapping.data(), mapping.size(), resident.data()), 0);
  const auto in_kernel = std::ranges::count_if(resident, [](unsigned char page) { return page % 2 == 1; });
  EXPECT_GT(in_kernel, 0);
  EXPECT_LT(in_kernel, sample.pages() / 4);
}

}  // namespace
}  // namespace pagecast::test
