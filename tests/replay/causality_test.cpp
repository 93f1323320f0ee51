// Through the whole of `simulate`, which holds the future and could leak it.

#include "policy/policy_names.hpp"
#include "replay/simulating.hpp"

namespace pagecast::test {
namespace {

TEST(Causality, ChangingTheFutureChangesNoEarlierMissOfAnOnlinePolicy) {
  // Long enough for a network to train itself once.
  constexpr size_t kShared = 4608;
  const auto first = random_requests(kShared + 300, 40, 1);
  auto second = first;
  std::ranges::copy(random_requests(300, 40, 2), second.begin() + kShared);

  const auto expect_same_past = [&](const std::string& evict, const std::string& prefetch,
                                    const std::vector<PredictionSource>& predictions = {}) {
    // A size given as a share makes the simulation read the whole trace first.
    const SimulationOptions options{.sizes = {{.percent = 20}},
                                    .evict = {evict},
                                    .prefetch = {prefetch},
                                    .predictions = predictions,
                                    .models = {.window = 4, .horizon = 4, .futures = 2}};
    const Timeline one = simulate_all(first, options).at(0).timeline;
    const Timeline other = simulate_all(second, options).at(0).timeline;
    const auto past = static_cast<ptrdiff_t>(kShared / one.interval);
    EXPECT_TRUE(std::equal(one.misses.begin(), one.misses.begin() + past, other.misses.begin()))
        << evict << " with " << prefetch;
    EXPECT_NE(one.misses, other.misses) << evict << " with " << prefetch;
  };
  for (const std::string& evict : example_evictors()) {
    const RequiredPredictions required = predictions_required_by(evict);
    if (!required.any() || (required.optional && !required.next_use)) expect_same_past(evict, "none");
    if (required.any()) expect_same_past(evict, "none", parse_prediction_sources("model"));
  }
  for (const char* evict : {"mustache:mlp", "mustache:lstm", "mustache:ed-lstm"})
    expect_same_past(evict, "none");
  for (const char* prefetch : {"auto", "next", "lp:markov3+next", "met:lz", "dom:ffm", "dom:prop"})
    expect_same_past("auto", prefetch);
}

}  // namespace
}  // namespace pagecast::test
