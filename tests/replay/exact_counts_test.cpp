// Exact miss counts that need no public trace: replay against the plain algorithms of reference_caches.hpp.
#include <functional>
#include <random>

#include "replay/reference_caches.hpp"
#include "replay/simulating.hpp"

namespace pagecast::test {
namespace {

/// Every trace stays within this many pages.
constexpr uint64_t kFootprint = 240;

struct GeneratedTrace {
  std::string name;
  /// The page of access `i`, given two random numbers.
  std::function<PageId(uint64_t i, uint64_t a, uint64_t b)> page_at;
};

class ExactCounts : public testing::TestWithParam<GeneratedTrace> {
 protected:
  using Reference = std::function<uint64_t(const reference::Trace&, size_t)>;

  void SetUp() override {
    // The standard fixes this generator's numbers.
    std::mt19937_64 random(1);
    for (uint64_t i = 0; i < 4000; ++i) {
      const uint64_t a = random();
      pages.push_back(GetParam().page_at(i, a, random()) % kFootprint);
    }
  }

  void expect_same(const std::string& evict, const std::string& prefetch, const Reference& misses_of,
                   const std::vector<CacheSize>& sizes = {{1}, {2}, {3}, {10}, {25}, {64}, {120}, {200}}) {
    const auto runs =
        simulate_all(requests_for(pages), {.sizes = sizes, .evict = {evict}, .prefetch = {prefetch}});
    ASSERT_EQ(runs.size(), sizes.size());
    for (const RunResult& run : runs)
      EXPECT_EQ(run.counts.misses, misses_of(pages, run.cache_pages)) << run.cache_pages << " pages";
  }

  reference::Trace pages;
};

TEST_P(ExactCounts, OfLru) {
  expect_same("lru", "none", [](const auto& trace, size_t k) { return reference::lru(trace, k); });
}

TEST_P(ExactCounts, OfLruWithNext) {
  expect_same("lru", "next",
              [](const auto& trace, size_t k) { return reference::lru(trace, k, /*next=*/true); });
}

TEST_P(ExactCounts, OfFifo) { expect_same("fifo", "none", reference::fifo); }
TEST_P(ExactCounts, OfOpt) { expect_same("opt", "none", reference::opt); }
TEST_P(ExactCounts, OfClock) { expect_same("clock", "none", reference::clock); }
TEST_P(ExactCounts, OfArc) { expect_same("arc", "none", reference::arc); }
TEST_P(ExactCounts, OfS3Fifo) { expect_same("s3fifo", "none", reference::s3fifo); }

// Ours remembers only a cacheful of evicted pages. From half the footprint up, that is all of them.
TEST_P(ExactCounts, OfLirs) {
  expect_same("lirs", "none", reference::lirs, {{kFootprint / 2}, {150}, {200}});
}

INSTANTIATE_TEST_SUITE_P(
    Each, ExactCounts,
    testing::Values(
        GeneratedTrace{"uniform", [](uint64_t, uint64_t a, uint64_t) { return a; }},
        GeneratedTrace{"skewed", [](uint64_t, uint64_t a,
                                    uint64_t b) { return a % (1 + b % (1 + a / 1000 % kFootprint)); }},
        GeneratedTrace{"loop_with_strays",
                       [](uint64_t i, uint64_t a, uint64_t b) { return a % 10 == 0 ? b : i % 130; }},
        GeneratedTrace{"hot_set_and_scans", [](uint64_t i, uint64_t a,
                                               uint64_t) { return i % 400 < 250 ? a % 20 : 20 + i % 220; }},
        GeneratedTrace{"moving_working_set",
                       [](uint64_t i, uint64_t a, uint64_t b) { return i / 300 * 37 + a % (1 + b % 50); }}),
    [](const auto& each) { return each.param.name; });

}  // namespace
}  // namespace pagecast::test
