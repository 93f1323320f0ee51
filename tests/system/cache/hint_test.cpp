#include <algorithm>
#include <random>
#include <thread>

#include "support/rig.hpp"

namespace pagecast::test {
namespace {

class Hints : public Rig {
 protected:
  static constexpr uint64_t kCachePages = 1024;

  /// Hints every page of a file several times the cache, in random order.
  void sequence(uint64_t pages = 12 * kCachePages, std::vector<std::string> flags = {}) {
    start(kCachePages * kPage, std::move(flags));
    sample = make_file(pages * kPage);
    file.emplace(sample.path);
    order = shuffled(pages);
    file->hint_sequence(order);
  }

  void open(uint64_t pages, std::vector<std::string> flags) {
    start(kCachePages * kPage, std::move(flags));
    sample = make_file(pages * kPage);
    file.emplace(sample.path);
  }

  uint64_t misses_in(std::span<const Range> reads) const {
    const Stats before = file->stats();
    EXPECT_TRUE(reads_right(*file, sample, reads));
    EXPECT_EQ(file->stats().kernel_reads, before.kernel_reads);
    return file->stats().misses - before.misses;
  }

  /// How many pages of a hot set miss after a scan of twice the cache, read in the given way.
  uint64_t hot_misses_after_scan(const std::function<void(const Range&)>& scan) {
    open(3 * kCachePages, {"--evict", "hints", "--prefetch", "none"});
    const auto hot = in_order(0, kCachePages / 2);
    misses_in(hot);
    for (const Range& range : in_order(kCachePages, 2 * kCachePages)) scan(range);
    return misses_in(hot);
  }

  Sample sample;
  std::optional<File> file;
  std::vector<Range> order;
};

TEST_F(Hints, ASequenceOfAHundredCachefulsIsFetchedOnceAndInTime) {
  start(kMiB);
  sample = make_file(100 * kMiB);
  file.emplace(sample.path);
  order = shuffled(sample.pages());
  file->hint_sequence(order);
  EXPECT_LT(misses_in(order), order.size() / 50);
  EXPECT_LT(count("/device_bytes"), sample.size * 101 / 100);
  EXPECT_LT(count("/prefetch_wasted"), order.size() / 100);
  EXPECT_GT(count("/prefetch_used"), order.size() * 9 / 10);
  EXPECT_LE(count("/used"), kMiB);
}

TEST_F(Hints, ASequenceMayGrowAsItIsRead) {
  open(4 * kCachePages, {});
  order = shuffled(sample.pages());
  file->hint_sequence(std::span(order).first(64));
  for (size_t i = 0; i < order.size(); ++i) {
    if (i + 64 < order.size()) file->hint_sequence(std::span(order).subspan(i + 64, 1));
    ASSERT_TRUE(reads_right(*file, sample, order[i].offset, kPage));
  }
  EXPECT_LT(file->stats().misses, order.size() / 20);
}

TEST_F(Hints, ASequenceMaySpanFiles) {
  start(kCachePages * kPage);
  std::vector<Sample> samples;
  std::vector<File> open_files;
  samples.reserve(20);
  open_files.reserve(20);
  for (int i = 0; i < 20; ++i) open_files.emplace_back(samples.emplace_back(make_file(200 * kPage)).path);
  std::vector<pagecast_file_range> reads;
  for (const Range& range : shuffled(200)) {
    for (const File& each : open_files) reads.push_back({each.get(), range.offset, range.length});
  }
  hint_sequence(reads);
  for (size_t i = 0; i < reads.size(); ++i)
    ASSERT_TRUE(reads_right(open_files[i % 20], samples[i % 20], reads[i].offset, kPage));
  EXPECT_LT(count("/misses"), reads.size() / 50);
}

TEST_F(Hints, ASequenceSurvivesSkips) {
  sequence();
  std::vector<Range> read;
  for (size_t i = 0; i < order.size(); ++i) {
    if (i % 3 != 0 && i / 2000 % 2 == 0) read.push_back(order[i]);
  }
  EXPECT_LT(misses_in(read), read.size() / 20);
}

TEST_F(Hints, ASequenceSurvivesASkipPastAllThatTheDaemonHasTaken) {
  open(8 * kCachePages, {});
  const Sample passed_over = make_file(kMiB);
  const File other(passed_over.path);
  other.hint_sequence(std::vector<Range>(40'000, {0, kMiB}));
  order = shuffled(sample.pages());
  file->hint_sequence(order);
  EXPECT_LT(misses_in(order), order.size() / 20);
}

TEST_F(Hints, ASequenceSurvivesALittleReordering) {
  sequence();
  std::mt19937_64 random(7);
  for (auto window = order.begin(); window != order.end(); window += 32)
    std::shuffle(window, window + 32, random);
  EXPECT_LT(misses_in(order), order.size() / 20);
  EXPECT_LT(count("/device_bytes"), sample.size * 105 / 100);
}

TEST_F(Hints, ASequenceSurvivesThreadsThatTakeItsReadsInTurn) {
  sequence();
  std::atomic<size_t> next = 0;
  {
    std::vector<std::jthread> threads(4);
    for (auto& thread : threads) {
      thread = std::jthread([&] {
        for (size_t i = next++; i < order.size(); i = next++)
          ASSERT_TRUE(reads_right(*file, sample, order[i].offset, kPage));
      });
    }
  }
  EXPECT_LT(file->stats().misses, order.size() / 20);
}

TEST_F(Hints, ASequenceSurvivesThreadsThatEachTakeAQuarter) {
  sequence();
  {
    std::vector<std::jthread> threads(4);
    for (size_t i = 0; i < threads.size(); ++i) {
      threads[i] = std::jthread([&, i] {
        EXPECT_TRUE(
            reads_right(*file, sample, std::span(order).subspan(i * order.size() / 4, order.size() / 4)));
      });
    }
  }
  EXPECT_LT(file->stats().misses, order.size() / 20);
  EXPECT_LT(count("/device_bytes"), sample.size * 110 / 100);
}

TEST_F(Hints, ASequenceSurvivesThreadsThatEachTakeEverySixthRead) {
  sequence();
  {
    std::vector<std::jthread> threads(6);
    for (size_t first = 0; first < threads.size(); ++first) {
      threads[first] = std::jthread([&, first] {
        for (size_t i = first; i < order.size(); i += 6)
          ASSERT_TRUE(reads_right(*file, sample, order[i].offset, kPage));
      });
    }
  }
  EXPECT_LT(file->stats().misses, order.size() / 10);
  EXPECT_LT(count("/device_bytes"), sample.size * 125 / 100);
}

TEST_F(Hints, AWrongSequenceCostsLittle) {
  sequence();
  misses_in(shuffled(sample.pages(), 2));
  EXPECT_LT(count("/device_bytes"), sample.size * 110 / 100);
}

TEST_F(Hints, ACancelledSequenceIsFetchedNoFurther) {
  for (const bool all_files : {false, true}) {
    sequence(20 * kCachePages, {"--prefetch", "hints"});
    misses_in(std::span(order).first(100));
    all_files ? cancel_sequence() : file->cancel_sequence();
    const uint64_t prefetched = count("/prefetched");
    misses_in(std::span(order).subspan(100, 1000));
    misses_in(std::span(order).last(1000));
    EXPECT_EQ(count("/prefetched"), prefetched);

    file->hint_sequence(std::span(order).subspan(5000, 2000));
    EXPECT_LT(misses_in(std::span(order).subspan(5000, 2000)), 100) << "a new sequence should work";
    kill_daemon();
  }
}

TEST_F(Hints, ClosingAFileWithdrawsItsReadsFromTheSequence) {
  sequence(40 * kCachePages, {"--prefetch", "hints"});
  file.reset();
  const uint64_t prefetched = count("/prefetched");
  // It gets the same handle.
  sample = make_file(40 * kCachePages * kPage);
  file.emplace(sample.path);
  misses_in(std::span(order).subspan(10'000, 500));
  EXPECT_EQ(count("/prefetched"), prefetched);
}

TEST_F(Hints, NoSwapsMeansNoPrefetch) {
  sequence(kCachePages, {"--swaps", "0"});
  EXPECT_EQ(misses_in(order), order.size());
}

TEST_F(Hints, ASequenceKeepsMostOfALoopThatIsLargerThanTheCache) {
  open(kCachePages * 5 / 4, {});
  const auto loop = shuffled(sample.pages());
  for (int pass = 0; pass < 10; ++pass) file->hint_sequence(loop);
  for (int pass = 0; pass < 10; ++pass) misses_in(loop);
  EXPECT_LT(count("/device_bytes"), 10 * sample.size * 4 / 10) << "LRU would read all of it ten times";
}

TEST_F(Hints, NextUseKeepsMostOfALoopThatIsLargerThanTheCache) {
  open(kCachePages * 5 / 4, {"--evict", "hints", "--prefetch", "none"});
  for (int pass = 0; pass < 10; ++pass) {
    for (const Range& range : in_order(0, sample.pages()))
      ASSERT_TRUE(reads_right(*file, sample, range.offset, kPage, sample.pages()));
  }
  EXPECT_LT(file->stats().misses, 10 * sample.pages() * 3 / 10);
}

TEST_F(Hints, WithoutThemAScanFlushesTheHotSet) {
  EXPECT_EQ(hot_misses_after_scan([&](const Range& range) { misses_in({&range, 1}); }), kCachePages / 2);
}

TEST_F(Hints, DiscardSparesTheHotSet) {
  EXPECT_EQ(hot_misses_after_scan([&](const Range& range) {
              EXPECT_TRUE(reads_right(*file, sample, range.offset, kPage, 0, PAGECAST_DISCARD));
            }),
            0);
}

TEST_F(Hints, NotNextPhaseSparesTheHotSet) {
  EXPECT_EQ(hot_misses_after_scan([&](const Range& range) {
              EXPECT_TRUE(reads_right(*file, sample, range.offset, kPage, 0, PAGECAST_NOT_NEXT_PHASE));
            }),
            0);
}

TEST_F(Hints, NeverAgainSparesTheHotSet) {
  EXPECT_EQ(hot_misses_after_scan([&](const Range& range) {
              EXPECT_TRUE(reads_right(*file, sample, range.offset, kPage, PAGECAST_NEVER));
            }),
            0);
}

TEST_F(Hints, DoneWithSparesTheHotSet) {
  const auto read_and_finish = [&](const Range& range) {
    misses_in({&range, 1});
    file->done_with(range.offset, range.length);
  };
  EXPECT_EQ(hot_misses_after_scan(read_and_finish), 0);
}

TEST_F(Hints, DoneWithLeavesPagesThatItCoversOnlyInPart) {
  open(2 * kCachePages, {"--evict", "hints", "--prefetch", "none"});
  misses_in(in_order(0, kCachePages));
  file->done_with(500 * kPage + 1, 3 * kPage);
  misses_in(in_order(kCachePages, 4));
  EXPECT_EQ(misses_in(in_order(500, 1)) + misses_in(in_order(503, 1)), 0);
  EXPECT_EQ(misses_in(in_order(501, 2)), 2);
}

TEST_F(Hints, WillNeedLoadsARangeWithoutAnyRead) {
  open(4 * kCachePages, {"--prefetch", "hints"});
  file->will_need(100 * kPage + 1, 300 * kPage);
  EXPECT_TRUE(eventually([&] { return count("/device_bytes") == 301 * kPage; }));
  EXPECT_EQ(misses_in(in_order(100, 301)), 0);
  EXPECT_EQ(count("/prefetch_used"), 301);
}

TEST_F(Hints, WillNeedTakesAtMostHalfTheCache) {
  open(4 * kCachePages, {"--prefetch", "hints"});
  file->will_need(0, 0);
  EXPECT_TRUE(eventually([&] { return count("/device_bytes") == kCachePages / 2 * kPage; }));
  EXPECT_EQ(count("/prefetched"), kCachePages / 2);
}

}  // namespace
}  // namespace pagecast::test
