// What the papers prove, on seeded inputs. The additive constant is k throughout.

#include <bit>
#include <cmath>
#include <map>

#include "base/text.hpp"
#include "policy/policy_names.hpp"
#include "replay/opponent.hpp"
#include "replay/simulating.hpp"
#include "trace/generators.hpp"
#include "trace/reading.hpp"

namespace pagecast::test {
namespace {

/// Tries every sequence of evictions. A cache is a set of bits.
uint64_t brute_force(const std::vector<Request>& requests, int capacity) {
  std::map<uint32_t, uint64_t> costs = {{0, 0}};
  for (const Request& request : requests) {
    std::map<uint32_t, uint64_t> next;
    const auto reach = [&](uint32_t cache, uint64_t cost) {
      next[cache] = std::min(next.try_emplace(cache, cost).first->second, cost);
    };
    const uint32_t page = 1U << request.offset;
    for (const auto& [cache, cost] : costs) {
      if ((cache & page) != 0 || std::popcount(cache) < capacity) {
        reach(cache | page, cost + ((cache & page) == 0 ? 1 : 0));
        continue;
      }
      for (uint32_t rest = cache; rest != 0; rest &= rest - 1)
        reach((cache ^ (rest & -rest)) | page, cost + 1);
    }
    costs = next;
  }
  return std::ranges::min_element(costs, {}, [](const auto& entry) { return entry.second; })->second;
}

std::vector<Request> generated(const std::string& kind, const GeneratorOptions& options) {
  return read_whole(*generate(kind, options)).requests;
}

uint64_t misses(const std::vector<Request>& requests, uint32_t k, const std::string& evict,
                const std::string& predictions = "", uint64_t seed = 1) {
  return simulate_one(requests, k, evict, predictions, seed).counts.misses;
}

TEST(Properties, OptEqualsBruteForce) {
  for (uint64_t seed = 0; seed < 200; ++seed) {
    const auto requests = random_requests(40, 9, seed);
    const auto k = static_cast<uint32_t>(1 + seed % 5);
    ASSERT_EQ(misses(requests, k, "opt"), brute_force(requests, static_cast<int>(k))) << "seed " << seed;
  }
}

TEST(Properties, NoEvictorBeatsOpt) {
  std::vector<std::string> all = {"combined:mark0+lirs", "combined-random:guard+discard-flush"};
  std::ranges::copy(example_evictors(/*live_only=*/false), std::back_inserter(all));
  for (uint64_t seed = 0; seed < 12; ++seed) {
    const auto runs = simulate_all(random_requests(1500, 80, seed),
                                   {.sizes = {{1}, {2}, {7}, {30}, {100}},
                                    .evict = all,
                                    .predictions = parse_prediction_sources("perfect,noisy:0.5,100"),
                                    .seed = seed,
                                    .models = {.horizon = 4, .futures = 2}});
    for (const RunResult& opt : runs) {
      for (const RunResult& run : runs) {
        if (opt.policy.evict != "opt" || run.cache_pages != opt.cache_pages) continue;
        ASSERT_GE(run.counts.misses, opt.counts.misses) << run.policy.evict << ", seed " << seed;
      }
    }
  }
}

TEST(Properties, PerfectPredictionsGiveOpt) {
  for (uint64_t seed = 0; seed < 60; ++seed) {
    const auto k = static_cast<uint32_t>(1 + seed % 20);
    const auto requests = seed % 2 == 0
                              ? random_requests(1000, 60, seed)
                              : generated("local-set", {1000, 2 * k + 1, k, 0.7, 0, 0, 0, 0, false, seed});
    for (const char* evict : {"blind-oracle", "guard", "discard-flush", "mark0", "auto"}) {
      ASSERT_EQ(misses(requests, k, evict, "perfect"), misses(requests, k, "opt"))
          << evict << ", seed " << seed;
    }
  }
}

/// The theorems, written out again so that the report's bound is checked too.
void expect_theorem(const std::string& evict, const std::vector<Request>& requests, uint32_t k,
                    const std::string& predictions) {
  const int rounds = evict == "discard-flush" ? 1 : 8;
  double h = 0;
  for (uint32_t i = 1; i <= k; ++i) h += 1.0 / i;
  const auto opt = static_cast<double>(misses(requests, k, "opt"));
  double cost = 0;
  double allowed = 0;
  for (int seed = 0; seed < rounds; ++seed) {
    const RunResult run = simulate_one(requests, k, evict, predictions, seed);
    const auto eta0 = static_cast<double>(*run.errors.eta0);
    const auto eta1 = static_cast<double>(*run.errors.eta1);
    const double theorem_1_2 = opt + (k - 1) * eta0 + eta1;
    const double theorem_1_3 = opt + 2 * h * eta0 + eta1;
    const double theorem_1_4 = 2 * opt + h * eta0 + eta1;
    const double theorem_1_5 = 2 * (std::log(eta1 / opt + 1) + 2) * opt + h * eta0;
    const double bound = k + (evict == "discard-flush"
                                  ? theorem_1_2
                                  : (evict == "mark0" ? theorem_1_3 : std::min(theorem_1_4, theorem_1_5)));
    ASSERT_NEAR(*run.bound, bound, 1e-6);
    cost += static_cast<double>(run.counts.misses);
    allowed += bound;
  }
  EXPECT_LE(cost, allowed) << evict << " with " << predictions << ", k = " << k;
}

class Theorems : public testing::TestWithParam<std::string> {};

TEST_P(Theorems, HoldOnRandomInputs) {
  for (const uint32_t k : {1, 2, 5, 16}) {
    for (const char* predictions : {"perfect", "flip:0.02,0", "flip:0,0.02", "flip:0.3,0.3", "flip:1,0",
                                    "flip:0,1", "flip:1,1", "noisy:0.5,60"}) {
      expect_theorem(GetParam(), random_requests(1500, 3 * k + 2, k), k, predictions);
      expect_theorem(GetParam(), generated("loop", {.length = 1000, .pages = k + 1}), k, predictions);
    }
  }
}

TEST_P(Theorems, HoldOnTheAdversaries) {
  for (const uint32_t k : {2, 5, 16}) {
    for (const char* kind : {"adversary", "random-adversary", "block-adversary", "round-adversary"}) {
      for (const bool bit : {false, true}) {
        // An adversary may not know a randomized evictor's coins, so it plays against other ones.
        const GeneratorOptions options{
            .length = 3000, .cache_pages = k, .bit = bit, .opponent = make_opponent(GetParam(), k, 999)};
        SCOPED_TRACE(kind);
        expect_theorem(GetParam(), generated(kind, options), k, "trace");
      }
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Each, Theorems, testing::Values("discard-flush", "mark0", "mark-predict"),
                         [](const auto& each) { return join(split(each.param, '-'), "_"); });

TEST(Properties, TheAdversaryMakesADeterministicEvictorMissEveryTime) {
  for (const char* evict : {"lru", "fifo", "arc", "lirs", "s3fifo", "discard-flush"}) {
    const auto requests =
        generated("adversary", {.length = 1000, .cache_pages = 10, .opponent = make_opponent(evict, 10, 1)});
    EXPECT_EQ(misses(requests, 10, evict, "trace"), 1000) << evict;
    EXPECT_LE(misses(requests, 10, "opt"), 10 + 1000 / 10) << evict;
  }
}

TEST(Properties, TheBlockAdversaryCostsOptOneMissAndKMinusOneWrongBitsAPhase) {
  constexpr uint32_t kPages = 6;
  constexpr uint64_t kPhaseLength = 2 * (2 + 3 + 4 + 5 + 6);
  const auto requests =
      generated("block-adversary", {.length = kPages + 50 * kPhaseLength, .cache_pages = kPages});
  EXPECT_EQ(misses(requests, kPages, "opt"), kPages + 50);
  const PredictionErrors errors = simulate_one(requests, kPages, "mark-predict", "trace").errors;
  EXPECT_EQ(errors.eta0, 0);
  EXPECT_EQ(errors.eta1, 50 * (kPages - 1));
}

TEST(Properties, CombinedStaysNearTheBetterOfItsTwoAtEveryNoiseLevel) {
  constexpr uint32_t kPages = 20;
  const auto requests =
      generated("local-set", {.length = 30'000, .pages = 200, .cache_pages = kPages, .epsilon = 0.9});
  bool each_wins_somewhere[2] = {};
  for (const char* tau : {"0", "0.1", "0.3", "0.5", "0.7", "1"}) {
    for (const char* width : {"10", "300", "10000"}) {
      const std::string noise = std::string("noisy:") + tau + ',' + width;
      const uint64_t blind = misses(requests, kPages, "blind-oracle", noise);
      const uint64_t lru = misses(requests, kPages, "lru");
      each_wins_somewhere[blind < lru ? 0 : 1] = true;
      const uint64_t better = std::min(blind, lru);
      EXPECT_LE(misses(requests, kPages, "combined", noise), better * 101 / 100 + kPages) << noise;
      EXPECT_LE(misses(requests, kPages, "combined-random", noise), better * 105 / 100 + kPages) << noise;
    }
  }
  EXPECT_THAT(each_wins_somewhere, testing::Each(true));
}

TEST(Properties, NextUseBoundsHold) {
  for (uint64_t seed = 0; seed < 10; ++seed) {
    const auto runs = simulate_all(random_requests(2000, 40, seed),
                                   {.sizes = {{1}, {3}, {20}},
                                    .evict = {"blind-oracle", "guard", "combined"},
                                    .predictions = parse_prediction_sources("noisy:0.01/1,3/5000"),
                                    .seed = seed});
    for (const RunResult& run : runs)
      ASSERT_LE(run.counts.misses, *run.bound) << run.policy.evict << ", seed " << seed;
  }
}

TEST(Properties, TheModelsPredictionsHelpEachKindOfEvictor) {
  // A loop that fits, with as many pages between its steps that never come back.
  std::vector<PageId> pages(40'000);
  for (size_t i = 0; i < pages.size(); ++i) pages[i] = i % 2 == 0 ? i / 2 % 70 : 1000 + i;
  const auto requests = requests_for(pages);
  EXPECT_EQ(misses(requests, 100, "lru"), 40'000);
  // No evictor can miss less than 20,070 times.
  const std::pair<const char*, uint64_t> limits[] = {{"blind-oracle", 26'000},
                                                     {"guard", 20'500},
                                                     {"discard-flush", 20'500},
                                                     {"mark0", 20'500},
                                                     {"mark-predict", 31'000}};
  for (const auto& [evict, most] : limits) EXPECT_LT(misses(requests, 100, evict, "model"), most) << evict;
}

TEST(Properties, GuardRecoversWhereBlindOracleKeepsDeadPages) {
  // Eight pages that claim to come next and never do, then a loop that would fit.
  std::vector<PageId> pages = {11, 12, 13, 14, 15, 16, 17, 18};
  std::vector<uint64_t> predictions(8, 9);
  for (PageId i = 0; i < 1000; ++i) pages.push_back(i % 5), predictions.push_back(5000);
  EXPECT_EQ(misses(requests_for(pages, predictions), 8, "blind-oracle", "trace"), 1008);
  EXPECT_LT(misses(requests_for(pages, predictions), 8, "guard", "trace"), 20);
}

}  // namespace
}  // namespace pagecast::test
