#include <gmock/gmock.h>

#include <algorithm>
#include <numeric>

#include "base/bytes.hpp"
#include "base/units.hpp"
#include "policy/policy_names.hpp"
#include "predict/catalog.hpp"
#include "predict/context_table.hpp"
#include "predict/markov_source.hpp"
#include "predict/neural/staleness.hpp"
#include "predict/outlook.hpp"

namespace pagecast::test {
namespace {

const ModelOptions kSmall{.window = 8, .horizon = 4};

/// Of the likeliest next page, which is also the cache's hit.
double accuracy(Forecaster& model, std::span<const PageId> pages) {
  size_t right = 0;
  for (const PageId page : pages) {
    const std::vector<Guess> guesses = model.likeliest(1);
    const bool hit = !guesses.empty() && guesses[0].symbol == page;
    right += hit ? 1 : 0;
    model.observe(page, hit);
  }
  return ratio(right, pages.size());
}

struct LearnerCase {
  std::string model;
  int order;
  bool deltas;
};

class Learners : public testing::TestWithParam<LearnerCase> {
 protected:
  static std::vector<PageId> source(size_t length, uint64_t seed) {
    return markov_source(length, GetParam().order, GetParam().deltas, seed);
  }
};

TEST_P(Learners, ReachTheBestAccuracyOnAMarkovSourceAndKeepItInAFile) {
  const auto model = Catalog(kSmall, 1).learner(GetParam().model);
  model->learn(source(100'000, 1), {.epochs = 2});
  ByteWriter state;
  model->save(state);
  const ModelFile file{Catalog::full_name(GetParam().model), 12, {"a", "b"}, state.bytes()};
  const ModelOptions from_file{.frozen = true,
                               .file = std::make_shared<ModelFile>(ModelFile::decode(file.encode(), "f"))};
  const auto loaded = Catalog(from_file, 1).learner(GetParam().model);

  const auto test = source(4000, 2);
  EXPECT_NEAR(accuracy(*loaded, test), kBestAccuracy, 0.025);
  ByteWriter again;
  loaded->save(again);
  EXPECT_TRUE(again.bytes() == state.bytes());

  // Its other two faces agree with the first.
  const Guess best = loaded->likeliest(1).at(0);
  EXPECT_NEAR(loaded->chances(std::vector{best.symbol})[0], best.chance, 0.01);
  EXPECT_EQ(loaded->imagine(3, 1).at(0), best.symbol);
  EXPECT_NEAR(ratio(std::ranges::count(loaded->imagine(1, 1000), best.symbol), 1000), best.chance, 0.06);
}

TEST_P(Learners, LearnAsTheyGo) {
  const auto model = Catalog(kSmall, 1).learner(GetParam().model);
  const auto pages = source(70'000, 3);
  for (const PageId page : std::span(pages).first(pages.size() - 3000)) model->observe(page, true);
  EXPECT_NEAR(accuracy(*model, std::span(pages).last(3000)), kBestAccuracy, 0.04);
}

INSTANTIATE_TEST_SUITE_P(Each, Learners,
                         testing::Values(LearnerCase{"prop", 0, false}, LearnerCase{"prop/deltas", 0, true},
                                         LearnerCase{"markov1", 1, false},
                                         LearnerCase{"markov2/deltas", 2, true},
                                         LearnerCase{"markov", 2, false}, LearnerCase{"lz", 1, false},
                                         LearnerCase{"lz/deltas", 1, true}, LearnerCase{"mlp", 2, true},
                                         LearnerCase{"lstm", 2, true}, LearnerCase{"lstm/pages", 2, false},
                                         LearnerCase{"ed-lstm", 2, true}),
                         [](const auto& each) { return as_test_name(each.param.model); });

TEST(OrderModels, PutTheNextPageOfAMarkovSourceFirst) {
  std::vector<PageId> all(kSourceSymbols);
  std::iota(all.begin(), all.end(), 1);
  for (const char* name : {"ffm", "markov1", "ffm+lz"}) {
    const auto model = Catalog({}, 1).order_model(name);
    const auto pages = markov_source(12'000, 1, false, 1);
    size_t right = 0;
    for (size_t i = 0; i < pages.size(); ++i) {
      const Precedence order = model->order(all);
      size_t first = 0;
      for (size_t page = 1; page < all.size(); ++page)
        first = order.before(page, first) > 0.5F ? page : first;
      right += i >= 9000 && all[first] == pages[i] ? 1 : 0;
      model->observe(pages[i], true);
    }
    EXPECT_NEAR(ratio(right, 3000), kBestAccuracy, 0.02) << name;
  }
}

TEST(Outlook, OfPropIsExact) {
  const auto model = Catalog({}, 1).outlook("prop", "");
  for (const PageId page : {1, 1, 1, 2}) model->observe(page, true);
  EXPECT_FLOAT_EQ(model->expected_wait(2), 4);
  EXPECT_FLOAT_EQ(model->order(std::vector<PageId>{1, 2}).before(0, 1), 0.75);
}

TEST(Average, GivesTheMeanChances) {
  const auto model = Catalog({}, 1).forecaster("prop+next", "");
  for (const PageId page : {2, 2, 2, 1}) model->observe(page, true);
  EXPECT_THAT(model->chances(std::vector<PageId>{1, 2, 3}), testing::ElementsAre(0.125, 0.875, 0));
  EXPECT_EQ(model->likeliest(1).at(0).symbol, 2);
}

TEST(Deltas, AreSignedDifferences) {
  // The example of MUSTACHE, section 5.1, whose second delta is -14.
  const auto model = Catalog({}, 1).learner("markov2/deltas");
  for (const PageId page : {73, 81, 67, 67, 75}) model->observe(page, true);
  EXPECT_THAT(model->imagine(3, 1), testing::ElementsAre(61, 61, 69));
}

TEST(Networks, AreTrainedAgainWhenTheHitRatioFalls) {
  const auto model = Catalog(kSmall, 1).learner("lstm");
  model->learn(markov_source(20'000, 1, true, 1), {.epochs = 1});
  EXPECT_GT(accuracy(*model, markov_source(8000, 1, true, 2)), 0.75);
  const auto changed = markov_source(10'000, 1, true, 3, /*law=*/4);
  EXPECT_LT(accuracy(*model, std::span(changed).first(2000)), 0.1);
  accuracy(*model, std::span(changed).subspan(2000, 5000));
  EXPECT_GT(accuracy(*model, std::span(changed).last(3000)), 0.75);
}

TEST(Staleness, AsksForNoTrainingWhileTheHitRatioHolds) {
  Staleness staleness;
  staleness.start_trained();
  Random random(1);
  for (int i = 0; i < 1'000'000; ++i) {
    staleness.on_access(random.chance(0.6));
    ASSERT_EQ(staleness.take_training_length(), 0);
  }
}

TEST(Counts, StayBoundedAndKeepWhatIsFrequent) {
  Frequencies frequencies;
  ContextTable table;
  for (uint64_t i = 1; i < 3 * ContextTable::kMostEntries; ++i) {
    const Symbol symbol = i % 100 == 0 ? 0 : i;
    frequencies.add(symbol);
    table.add(mix(symbol), symbol);
    ASSERT_LE(frequencies.ranked().size(), Frequencies::kMostSymbols);
    ASSERT_LE(table.entries(), ContextTable::kMostEntries);
  }
  EXPECT_EQ(frequencies.ranked()[0].symbol, 0);
  EXPECT_GT(table.find(mix(0))->total, 3500);
}

TEST(ModelFiles, RefuseEveryDamagedByteAndEveryTruncation) {
  const std::string bytes = ModelFile{"prop/pages", 12, {"v"}, "state"}.encode();
  for (size_t i = 0; i < bytes.size(); ++i) {
    std::string damaged = bytes;
    damaged[i] ^= 4;
    EXPECT_THROW(ModelFile::decode(damaged, "f"), Error) << i;
    EXPECT_THROW(ModelFile::decode(bytes.substr(0, i), "f"), Error) << i;
  }
}

TEST(ModelFiles, OfVersion1StillForecast) {
  // Each was trained on `generate stride -N 50 --stride 7 -n 5000`.
  for (const std::string name : {"markov", "lz", "mlp", "lstm", "ed-lstm"}) {
    const ModelOptions options{.frozen = true,
                               .file = std::make_shared<ModelFile>(ModelFile::read(
                                   PAGECAST_SOURCE_DIR "/tests/data/version1." + name + ".model"))};
    const auto model = Catalog(options, 1).learner(name);
    for (PageId step = 0; step < 55; ++step) model->observe(step * 7 % 50, true);
    EXPECT_THAT(model->imagine(2, 1), testing::ElementsAre(35, 42)) << name;
  }
}

}  // namespace
}  // namespace pagecast::test
