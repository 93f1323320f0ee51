// Analytic gradients against central differences of the loss.

#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <map>

#include "base/random.hpp"
#include "predict/ffm.hpp"
#include "predict/math/vectors.hpp"
#include "predict/neural/network.hpp"

namespace pagecast::test {
namespace {

constexpr std::array kNames = {"mlp", "lstm", "ed_lstm"};

class Networks : public testing::TestWithParam<Architecture> {
 protected:
  static constexpr NetworkShape kShape{.tokens = 7, .window = 5, .horizon = 3};

  void SetUp() override {
    network = GetParam() == Architecture::mlp ? make_mlp(kShape, 1)
                                              : make_lstm(kShape, GetParam() == Architecture::ed_lstm, 1);
    Random random(2);
    for (Token& token : tokens) token = static_cast<Token>(random.below(kShape.tokens));
  }

  std::unique_ptr<Network> network;
  std::vector<Token> tokens = std::vector<Token>(20);
};

TEST_P(Networks, HaveGradientsThatMatchFiniteDifferences) {
  const std::vector<const Token*> examples = {tokens.data(), &tokens[4], &tokens[11]};
  std::vector<float>& weights = network->weights();
  std::vector<float> gradient(weights.size());
  std::vector<float> unused(weights.size());
  network->differentiate(examples, gradient);
  // Close enough together to land in every block of weights.
  constexpr size_t kStride = 5;
  constexpr float kStep = 0.02F;
  size_t large = 0;
  for (size_t i = 0; i < weights.size(); i += kStride) {
    const float weight = weights[i];
    weights[i] = weight + kStep;
    const double above = network->differentiate(examples, unused);
    weights[i] = weight - kStep;
    const double below = network->differentiate(examples, unused);
    weights[i] = weight;
    ASSERT_NEAR(gradient[i], (above - below) / (2 * kStep), 1e-4 + 0.005 * std::abs(gradient[i]))
        << "weight " << i;
    large += std::abs(gradient[i]) > 0.005 ? 1 : 0;
  }
  EXPECT_GT(large, 500);
}

TEST_P(Networks, ForecastWithTheChancesThatTheyWereTrainedOn) {
  // Only the plain LSTM is trained on places before the window is full.
  const size_t first = GetParam() == Architecture::lstm ? 1 : kShape.window;
  const auto rollout = network->start(std::span(tokens).first(first));
  double loss = 0;
  for (size_t place = first; place < network->example_length(); ++place) {
    loss -= std::log(rollout->chances(place == first ? 0 : 1)[tokens[place]]);
    rollout->advance(std::vector<Token>{0, tokens[place]});
  }
  std::vector<float> unused(network->weights().size());
  EXPECT_NEAR(loss, network->differentiate(std::vector<const Token*>{tokens.data()}, unused), 1e-4);
}

INSTANTIATE_TEST_SUITE_P(Each, Networks,
                         testing::Values(Architecture::mlp, Architecture::lstm, Architecture::ed_lstm),
                         [](const auto& each) { return kNames[each.index]; });

class FfmTest : public testing::Test {
 protected:
  static constexpr size_t kFields = 5;

  FfmTest() {
    for (Vector16& row : machine.weights()) row = row * 3;
    // More than one vector of pages, with features that repeat and times that tie.
    for (uint32_t page = 0; page < 19; ++page) {
      question.pages.push_back(page % 17);
      times.push_back(page * 7 % 5 == 0 ? UINT64_MAX : page * 11 % 19);
    }
  }

  /// The report's formula, one pair at a time.
  double chance(size_t a, size_t b) {
    std::vector<uint32_t> x = {question.pages[a], question.pages[b]};
    x.insert(x.end(), question.history.begin(), question.history.end());
    const auto& w = machine.weights();
    double phi = 0;
    for (size_t i = 0; i < kFields; ++i) {
      for (size_t j = i + 1; j < kFields; ++j) {
        for (int k = 0; k < kVectorWidth; ++k)
          phi += double{w[x[i] * kFields + j][k]} * w[x[j] * kFields + i][k];
      }
    }
    return 1 / (1 + std::exp(-phi));
  }

  double loss() {
    double sum = 0;
    for (size_t a = 0; a < times.size(); ++a) {
      for (size_t b = 0; b < times.size(); ++b) {
        if (a == b) continue;
        const double truth = times[a] == times[b] ? 0.5 : (times[a] < times[b] ? 1 : 0);
        sum -= truth * std::log(chance(a, b)) + (1 - truth) * std::log(1 - chance(a, b));
      }
    }
    return sum / static_cast<double>(times.size());
  }

  Ffm machine{20, kFields - 2, 1};
  Ffm::Question question{.history = {3, 18, 3}};
  std::vector<uint64_t> times;
};

TEST_F(FfmTest, FollowsTheFormula) {
  const Precedence order = machine.order(question);
  for (size_t a = 0; a < times.size(); ++a) {
    for (size_t b = 0; b < a; ++b)
      ASSERT_NEAR(order.before(a, b), (chance(a, b) + 1 - chance(b, a)) / 2, 1e-5);
  }
}

TEST_F(FfmTest, HasGradientsThatMatchFiniteDifferences) {
  std::vector<Ffm::Slope> slopes;
  machine.differentiate(question, times, slopes);
  std::vector<Vector16> gradient(machine.weights().size());
  for (const Ffm::Slope& slope : slopes) gradient[slope.row] += slope.by;
  for (size_t row = 0; row < gradient.size(); ++row) {
    for (size_t k = row % 3; k < kVectorWidth; k += 3) {
      const auto loss_after = [&](float change) {
        machine.weights()[row][k] += change;
        return loss();
      };
      const double above = loss_after(0.01F);
      const double below = loss_after(-0.02F);
      loss_after(0.01F);
      ASSERT_NEAR(gradient[row][k], (above - below) / 0.02, 2e-4) << "row " << row;
    }
  }
}

TEST_F(FfmTest, GivesTheSameBitsOnEveryInstructionSet) {
  if (!has_avx2()) GTEST_SKIP() << "this processor has only the portable path";
  std::map<float, int> results;
  for (const bool avx2 : {false, true}) {
    use_avx2 = avx2;
    Ffm copy = machine;
    for (int step = 0; step < 20; ++step) copy.train(question, times);
    ++results[copy.order(question).before(1, 2)];
  }
  EXPECT_EQ(results.size(), 1);
}

}  // namespace
}  // namespace pagecast::test
