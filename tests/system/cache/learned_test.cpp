// The learned policies in a real daemon.

#include <thread>

#include "support/rig.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;

constexpr uint64_t kCachePages = 32;

class Learned : public Rig {
 protected:
  void open(std::vector<std::string> flags) {
    if (sample.path.empty()) sample = make_file(200 * kPage);
    start(kCachePages * kPage, std::move(flags));
    file.emplace(sample.path);
  }

  /// The reader thinks for a moment after each read, in which the model has its turn.
  double miss_ratio(const std::vector<Range>& order, size_t passes) const {
    const Stats before = file->stats();
    for (size_t i = 0; i < passes * order.size() && !HasFailure(); ++i) {
      EXPECT_TRUE(reads_right(*file, sample, order[i % order.size()].offset, kPage));
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
    EXPECT_EQ(file->stats().kernel_reads, before.kernel_reads);
    return ratio(file->stats().misses - before.misses, passes * order.size());
  }

  bool learns(const std::vector<Range>& order, double goal) const {
    return eventually([&] { return miss_ratio(order, 1000 / order.size()) < goal; });
  }

  /// A little more than the cache holds, in an irregular order.
  static std::vector<Range> loop(uint64_t seed = 1) {
    std::vector<Range> order = shuffled(200, seed);
    order.resize(kCachePages + kCachePages / 8);
    return order;
  }

  Sample sample;
  std::optional<File> file;
};

TEST_F(Learned, LruMissesEveryReadOfTheLoop) {
  open({"--evict", "lru", "--prefetch", "none"});
  EXPECT_EQ(miss_ratio(loop(), 10), 1);
}

struct Family {
  std::string name;
  std::string evict;
  std::string prefetch = "none";
};

class Families : public Learned, public testing::WithParamInterface<Family> {};

TEST_P(Families, ReadRightAndMissFarLessThanLru) {
  open({"--evict", GetParam().evict, "--prefetch", GetParam().prefetch, "--window", "8", "--train-cpu",
        "100"});
  EXPECT_TRUE(learns(loop(), 0.5));
  EXPECT_GT(count(GetParam().prefetch == "none" ? "/models/advised" : "/prefetch_used"), 0);
}

INSTANTIATE_TEST_SUITE_P(
    Each, Families,
    testing::Values(Family{"met", "met:markov"}, Family{"dom", "dom:markov"}, Family{"dom_ffm", "dom:ffm"},
                    Family{"mustache_lz", "mustache:lz"}, Family{"mustache_mlp", "mustache:mlp"},
                    Family{"mustache_lstm", "mustache:lstm"}, Family{"mustache_ed_lstm", "mustache:ed-lstm"},
                    Family{"prefetch_lp", "lru", "lp:markov3+next"}, Family{"prefetch_met", "lru", "met:lz"},
                    Family{"prefetch_dom", "lru", "dom:markov"}),
    [](const auto& each) { return each.param.name; });

TEST_F(Learned, LpOfPropKeepsTheFrequentPagesThroughScans) {
  // LRU misses all of these: each hot page comes back after 47 others.
  std::vector<Range> order;
  for (uint64_t scan = 0; scan < 7; ++scan) {
    for (const auto& part : {in_order(0, 24), in_order(24 * (scan + 1), 24)})
      order.insert(order.end(), part.begin(), part.end());
  }
  open({"--evict", "lp:prop", "--prefetch", "none"});
  EXPECT_TRUE(learns(order, 0.6));
}

TEST_F(Learned, AFallingHitRatioBringsANewModelWithinTheBudget) {
  if (kSanitized) GTEST_SKIP() << "under a sanitizer, training takes longer than the test waits";
  const Nanos start = now();
  open({"--evict", "mustache:lstm", "--prefetch", "none", "--window", "8", "--train-cpu", "30%"});
  ASSERT_TRUE(learns(loop(1), 0.3));
  miss_ratio(loop(1), 100);
  const uint64_t swapped_in = count("/models/swapped_in");
  EXPECT_GT(miss_ratio(loop(2), 10), 0.5);
  EXPECT_TRUE(
      eventually([&] { return miss_ratio(loop(2), 30) < 0.3 && count("/models/swapped_in") > swapped_in; }));
  EXPECT_LE(count("/models/training_ns"), 0.3 * static_cast<double>(now() - start) + 100 * kMillisecond);
}

TEST_F(Learned, NoReadWaitsForAModelThatCannotKeepUp) {
  // Each of its victims costs four million imagined accesses.
  open({"--evict", "dom:markov", "--prefetch", "none", "--horizon", "4096", "--futures", "1024"});
  miss_ratio(loop(), 20);
  EXPECT_GT(count("/models/unadvised"), count("/models/advised"));
}

TEST_F(Learned, AModelOfARecordedFileWorksFromTheFirstPassWhateverItsNumber) {
  const Sample other = make_file(kPage);
  sample = make_file(200 * kPage);
  std::string trace = "/another,0,1\n/yet-another,0,1\n";
  for (int pass = 0; pass < 30; ++pass) {
    for (const Range& range : shuffled(200))
      trace += sample.path + ',' + std::to_string(range.offset) + ",4096\n";
  }
  const std::string model = files() / "model";
  ASSERT_EQ(
      run_pagecast({"train", "-", "--columns", "volume,offset,size", "--model", "markov", "-o", model}, trace)
          .status,
      0);
  open({"--evict", "lru", "--prefetch", "lp:markov", "--model-file", model, "--frozen"});
  EXPECT_TRUE(reads_right(File(other.path), other, 0, kPage));
  // Frozen, so it can learn nothing here.
  EXPECT_TRUE(learns(shuffled(200), 0.5));
}

TEST_F(Learned, ServeRefusesWhatCannotRunLive) {
  const Finished finished = run_pagecast({"serve", "--socket", socket(), "--evict", "mustache:perfect"});
  EXPECT_EQ(finished.status, 2);
  EXPECT_THAT(finished.err, HasSubstr("must know the future"));
}

}  // namespace
}  // namespace pagecast::test
