#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/error.hpp"
#include "policy/dominating.hpp"
#include "policy/evict/evictors.hpp"
#include "policy/evict/learned.hpp"
#include "policy/model_cache.hpp"
#include "policy/strategies.hpp"

namespace pagecast::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

Precedence random_order(size_t size, uint64_t seed) {
  Random random(seed);
  Precedence order(size);
  for (size_t a = 0; a < size; ++a) {
    for (size_t b = 0; b < a; ++b) {
      const auto any = static_cast<float>(random.fraction());
      // Smooth; certain, with cycles; full of ties; and nearly even.
      order.set(
          a, b,
          std::array{any, std::round(any), std::round(2 * any) / 2, 0.5F + (any - 0.5F) / 1000}[seed % 4]);
    }
  }
  return order;
}

TEST(Dominating, MeetsTheOneHalfConditionAgainstEveryCandidate) {
  for (uint64_t seed = 0; seed < 260; ++seed) {
    const Precedence order = random_order(1 + seed / 4 % 64, seed);
    for (const Towards goal : {Towards::latest, Towards::soonest}) {
      const std::vector<double> chances = dominating_distribution(order, goal);
      ASSERT_NEAR(std::accumulate(chances.begin(), chances.end(), 0.0), 1, 1e-6) << seed;
      for (size_t rival = 0; rival < order.size(); ++rival) {
        ASSERT_GE(chances[rival], 0);
        double wins = 0;
        for (size_t page = 0; page < order.size(); ++page)
          wins += chances[page] *
                  (goal == Towards::latest ? order.before(rival, page) : order.before(page, rival));
        ASSERT_GE(wins, 0.5 - 1e-5) << "seed " << seed << ", rival " << rival;
      }
    }
  }
}

class Scripted final : public Forecaster {
 public:
  explicit Scripted(std::vector<Symbol> future) : future_(std::move(future)) {}
  void observe(Symbol /*symbol*/, bool /*hit*/) override {}
  std::vector<Guess> likeliest(size_t /*count*/) override { return {}; }
  std::vector<float> chances(std::span<const Symbol> /*symbols*/) override { return {}; }
  std::vector<Symbol> imagine(uint32_t /*horizon*/, uint32_t /*count*/) override { return future_; }

 private:
  std::vector<Symbol> future_;
};

TEST(Mustache, FollowsAlgorithm1) {
  // The forecast of the paper's section 4.2. The cache is listed oldest first.
  const auto victim_among = [](const std::vector<PageId>& cache) {
    NullBackend backend;
    Engine engine(
        {make_mustache(std::make_unique<Scripted>(std::vector<Symbol>{25, 19, 19, 42, 25, 37, 42, 19}), 8, 1,
                       make_lru())},
        backend, 4);
    for (const PageId page : cache) engine.access({.page = page});
    engine.access({.page = 1000});
    return *std::ranges::find_if(cache, [&](PageId page) { return engine.find(page) == kNoFrame; });
  };
  EXPECT_EQ(victim_among({1, 2, 3, 4}), 1);
  EXPECT_EQ(victim_among({37, 25, 3, 4}), 3);
  EXPECT_EQ(victim_among({19, 37, 42, 25}), 37);
}

std::vector<PageId> loop(PageId pages, size_t length) {
  std::vector<PageId> order(length);
  for (size_t i = 0; i < length; ++i) order[i] = mix(i % pages) % 100'000;
  return order;
}

uint64_t misses_on_a_loop(const std::string& evict, uint32_t frames, PageId pages) {
  return ModelCache({.evict = evict, .prefetch = "none", .models = {.horizon = 100, .futures = 2}}, frames)
      .misses_in(loop(pages, 6000));
}

TEST(Strategies, EvictBetterThanLruOnALoop) {
  ASSERT_EQ(misses_on_a_loop("lru", 16, 20), 6000);
  ASSERT_EQ(misses_on_a_loop("lru", 100, 125), 6000);
  // In the small cache OPT misses 1,276 times.
  const std::pair<const char*, uint64_t> limits_in_large_cache[] = {{"met:markov", 2900},
                                                                    {"dom:markov", 2900},
                                                                    {"dom:ffm", 1750},
                                                                    {"mustache:lz", 2700},
                                                                    {"dom:ffm+markov1", 1700}};
  for (const auto& [evict, most] : limits_in_large_cache) {
    EXPECT_LE(misses_on_a_loop(evict, 16, 20), 1400) << evict;
    EXPECT_LE(misses_on_a_loop(evict, 100, 125), most) << evict;
  }
}

// LP sees one access ahead. That helps only if the page that LRU would evict is the very next one: LP then
// evicts the page after it, and so misses every other access.
TEST(Strategies, LpHalvesTheMissesOfLruOnALoopThatIsOnePageTooLong) {
  ASSERT_EQ(misses_on_a_loop("lru", 16, 17), 6000);
  EXPECT_LE(misses_on_a_loop("lp:markov", 16, 17), 3020);
}

TEST(Strategies, LpAndMetOfPropEvictTheRarestPage) {
  for (const char* evict : {"lp:prop", "met:prop", "dom:prop"}) {
    ModelCache cache({evict, "none"}, 3);
    cache.misses_in({1, 1, 1, 2, 2, 3, 4});
    EXPECT_FALSE(cache.has(3)) << evict;
  }
}

TEST(Strategies, PrefetchAnOrderThatTheyHaveSeenWithinTheirSwaps) {
  const auto pages = loop(40, 3000);
  // The first pass through the loop must miss 40 times.
  const std::pair<const char*, uint64_t> limits[] = {{"lp:markov3", 40}, {"lp:markov3+next", 40},
                                                     {"lp:lz+runs", 40}, {"met:lz", 180},
                                                     {"dom:markov", 80}, {"dom:ffm", 225}};
  for (const auto& [prefetch, most] : limits) {
    for (const uint32_t swaps : {0, 2, 8}) {
      ModelCache cache({"lru", prefetch, swaps}, 8);
      for (const PageId page : pages) {
        const uint64_t before = cache.prefetched;
        cache.access(page);
        ASSERT_LE(cache.prefetched - before, swaps);
      }
      EXPECT_THAT(cache.misses, swaps == 0 ? testing::Matcher<uint64_t>(3000) : testing::Le(most))
          << prefetch << " with " << swaps;
    }
  }
}

TEST(Strategies, WithAsManySwapsAsFramesHoldJustTheLikeliestPages) {
  ModelCache cache({"lru", "lp:prop", 3}, 3);
  cache.misses_in({1, 1, 2, 2, 3, 3, 4, 5, 6, 7});
  EXPECT_TRUE(cache.has(1) && cache.has(2) && cache.has(3));
}

TEST(Strategies, AreNamedWithTheirModels) {
  EXPECT_THAT(split_parts("hints+lp:markov3+next+runs+met:lz"),
              ElementsAre("hints", "lp:markov3+next", "runs", "met:lz"));
  EXPECT_EQ(make_policy({"dom:ffm", "lp:markov3+next"}).swaps, 2);
  EXPECT_EQ(make_policy({"combined:dom:ffm+lz+lru", "lp:markov3"}).swaps, 1);
}

TEST(Strategies, RefusePairingsThatCannotWork) {
  const auto refuses = [](const PolicySpec& spec, const std::string& reason) {
    EXPECT_THAT([&] { make_policy(spec); }, testing::ThrowsMessage<UsageError>(HasSubstr(reason)));
  };
  refuses({"lp:ffm"}, "ffm only says which of two pages comes first");
  refuses({"met:markov+ffm"}, "met needs the time");
  refuses({"mustache:ffm"}, "mustache needs a forecast");
  refuses({"lru", "lp:ffm"}, "lp needs the chance");
  refuses({"lru", "mustache:lstm"}, "mustache only evicts");
  refuses({"dom:perfect"}, "only mustache takes the true future");
  refuses({"dom"}, "dom needs a model");
  refuses({"dom:markof"}, "unknown model \"markof\"");
  refuses({"dom:lz3"}, "unknown model");
  refuses({"dom:markov99"}, "at most 16");
  refuses({"combined:mustache:perfect+lru"}, "online evictors");
  refuses({.evict = "mustache:lz", .models = {.fallback = "opt"}}, "unknown fallback evictor");
}

}  // namespace
}  // namespace pagecast::test
