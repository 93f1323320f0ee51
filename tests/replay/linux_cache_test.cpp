#include "base/units.hpp"
#include "replay/simulating.hpp"

namespace pagecast::test {
namespace {

CacheCounts under_linux(const std::vector<Request>& requests, uint32_t cache_pages, uint64_t readahead) {
  return simulate_all(requests, {.sizes = {{cache_pages}}, .evict = {kLinux}, .readahead = readahead})[0]
      .counts;
}

void append_pages(std::vector<PageId>& pages, PageId first, PageId end, PageId stride = 1) {
  for (PageId page = first; page < end; page += stride) pages.push_back(page);
}

/// Returns the pages that each read of a stride brings in, in a file that goes on far beyond them.
std::vector<uint64_t> fetched_by_stride(PageId stride, PageId reads) {
  std::vector<uint64_t> fetched;
  uint64_t before = 1;
  for (PageId count = 1; count <= reads; ++count) {
    std::vector<PageId> pages = {100'000};
    append_pages(pages, 0, count * stride, stride);
    const uint64_t total = under_linux(requests_for(pages), 10'000, 512 * kKiB).device_bytes / 4096;
    fetched.push_back(total - std::exchange(before, total));
  }
  return fetched;
}

// The expected values are what mincore showed after each read on Linux 6.18 and ext4.
TEST(LinuxCache, ReadsAheadOfStridesAsTheKernelDoes) {
  using testing::ElementsAre;
  EXPECT_THAT(fetched_by_stride(2, 7), ElementsAre(4, 0, 4, 0, 4, 0, 4));
  EXPECT_THAT(fetched_by_stride(3, 5), ElementsAre(4, 0, 1, 1, 1));
  EXPECT_THAT(fetched_by_stride(4, 16), ElementsAre(4, 9, 0, 15, 0, 0, 0, 26, 0, 0, 0, 0, 0, 0, 1, 1));
}

TEST(LinuxCache, SkippingAPageIsSequentialOnlyAfterAReadThatEndedWithItsPage) {
  const auto prefetched_after = [](uint64_t length) {
    return under_linux({{.offset = 900 * 4096, .length = 1},
                        {.offset = 10 * 4096, .length = length},
                        {.offset = 12 * 4096, .length = 1}},
                       1000, 128 * kKiB)
        .prefetched;
  };
  EXPECT_EQ(prefetched_after(4096), 3);
  EXPECT_EQ(prefetched_after(4095), 0);
}

TEST(LinuxCache, AScanMissesOnceAndReadsNothingBeyondItsFile) {
  std::vector<PageId> pages;
  append_pages(pages, 0, 5003);
  const CacheCounts counts = under_linux(requests_for(pages), 1000, 128 * kKiB);
  EXPECT_EQ(counts.misses, 1);
  EXPECT_EQ(counts.prefetch_used, 5002);
  EXPECT_EQ(counts.device_bytes, 5003 * 4096);
  EXPECT_NEAR(static_cast<double>(counts.device_reads), 5003.0 / 32, 8);
  EXPECT_EQ(under_linux(requests_for(pages), 1000, 0).waited_requests, 5003);
}

TEST(LinuxCache, EachVolumeHasItsOwnWindowAndItsOwnEnd) {
  std::vector<Request> requests;
  for (uint64_t page = 0; page < 300; ++page) {
    for (uint32_t volume = 0; volume < 3; ++volume)
      requests.push_back({.offset = page * 4096, .length = 4096, .volume = volume});
  }
  const CacheCounts counts = under_linux(requests, 1000, 128 * kKiB);
  EXPECT_EQ(counts.misses, 3);
  EXPECT_EQ(counts.device_bytes, 900 * 4096);
}

TEST(LinuxCache, WithoutReadaheadARequestIsOneReadAndAWriteIsNone) {
  const CacheCounts counts = under_linux(
      {{.offset = 40960, .length = 8 * 4096}, {.offset = 4096'000, .length = 8192, .write = true}}, 100, 0);
  EXPECT_THAT(counts, testing::FieldsAre(10, 2, 0, 0, 0, 1, 1, 8 * 4096, testing::_));
}

TEST(LinuxCache, PagesThatWereReadTwiceOutliveAScan) {
  std::vector<PageId> pages;
  append_pages(pages, 0, 40);
  append_pages(pages, 0, 40);
  append_pages(pages, 1000, 2000);
  append_pages(pages, 0, 40);
  EXPECT_EQ(under_linux(requests_for(pages), 100, 0).misses, 1040);
}

TEST(LinuxCache, RefaultsLetANewWorkingSetReplaceTheActiveOne) {
  std::vector<PageId> pages;
  for (int pass = 0; pass < 2; ++pass) append_pages(pages, 0, 450);
  // This loop does not fit in the inactive list, so only its refaults can show that it is in use.
  for (int pass = 0; pass < 10; ++pass) append_pages(pages, 1000, 1700);
  EXPECT_LT(under_linux(requests_for(pages), 1000, 0).misses, 450 + 4 * 700);
}

TEST(LinuxCache, ReadsTheLastPageIds) {
  std::vector<PageId> pages;
  append_pages(pages, UINT64_MAX - 200, UINT64_MAX);
  pages.push_back(UINT64_MAX);
  EXPECT_EQ(under_linux(requests_for(pages), 1000, 128 * kKiB).device_bytes, 201 * 4096);
}

}  // namespace
}  // namespace pagecast::test
