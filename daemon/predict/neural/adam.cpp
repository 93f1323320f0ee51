#include "predict/neural/adam.hpp"

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>

#include "base/parallel.hpp"
#include "base/random.hpp"
#include "base/units.hpp"

namespace pagecast {
namespace {

constexpr size_t kShards = 2;
constexpr size_t kTargetsPerShard = 256;
/// A short sequence gets more epochs than were asked for, or the weights would hardly move.
constexpr size_t kFewestSteps = 120;
constexpr double kPeakRate = 0.01;
constexpr double kWarmUpSteps = 10;
constexpr double kLargestNorm = 1;
constexpr float kMeanDecay = 0.9F;
constexpr float kSquareDecay = 0.99F;

struct Shard {
  std::vector<const Token*> examples;
  std::vector<float> gradient;
  double loss = 0;
};

class Adam {
 public:
  explicit Adam(size_t weights) : means_(weights), squares_(weights) {}

  void step(std::span<float> weights, std::span<const float> gradient, float scale, double rate) {
    ++steps_;
    const auto unbiased = static_cast<float>(rate * std::sqrt(1 - std::pow(kSquareDecay, steps_)) /
                                             (1 - std::pow(kMeanDecay, steps_)));
    for (size_t i = 0; i < weights.size(); ++i) {
      // The addition keeps the averages of unused weights from decaying into slow, denormal numbers.
      const float slope = gradient[i] * scale + 1e-15F;
      means_[i] = kMeanDecay * means_[i] + (1 - kMeanDecay) * slope;
      squares_[i] = kSquareDecay * squares_[i] + (1 - kSquareDecay) * slope * slope;
      weights[i] -= unbiased * means_[i] / (std::sqrt(squares_[i]) + 1e-7F);
    }
  }

 private:
  std::vector<float> means_;
  std::vector<float> squares_;
  double steps_ = 0;
};

}  // namespace

bool train_with_adam(Network& network, std::span<const Token> tokens, const Lesson& lesson, uint64_t seed) {
  assert(tokens.size() >= network.example_length());
  const size_t examples = std::max<size_t>(kTargetsPerShard / network.targets(), 1);
  const size_t targets = kShards * examples * network.targets();
  const size_t steps = std::max(kFewestSteps, lesson.epochs * tokens.size() / targets);
  Random random(seed);
  Adam adam(network.weights().size());
  std::array<Shard, kShards> shards;
  const auto differentiate = [&](size_t i) {
    shards[i].gradient.assign(network.weights().size(), 0);
    shards[i].loss = network.differentiate(shards[i].examples, shards[i].gradient);
  };
  double recent_loss = 0;
  for (size_t step = 0; step < steps; ++step) {
    for (Shard& shard : shards) {
      shard.examples.resize(examples);
      for (const Token*& example : shard.examples)
        example = &tokens[random.below(tokens.size() - network.example_length() + 1)];
    }
    if (lesson.all_cores) {
      parallel_for(kShards, differentiate);
    } else {
      for (size_t i = 0; i < kShards; ++i) differentiate(i);
    }
    Shard& all = shards[0];
    for (const Shard& shard : std::span(shards).subspan(1)) {
      std::ranges::transform(all.gradient, shard.gradient, all.gradient.begin(), std::plus());
      all.loss += shard.loss;
    }
    double square = 0;
    for (const float slope : all.gradient) square += slope * slope;
    const double scale = 1 / std::max(static_cast<double>(targets), std::sqrt(square) / kLargestNorm);
    const double ramp = std::min(ratio(step + 1, kWarmUpSteps), 1 - ratio(step, steps));
    adam.step(network.weights(), all.gradient, static_cast<float>(scale), kPeakRate * ramp);
    recent_loss = std::lerp(recent_loss, ratio(all.loss, targets), std::max(0.01, ratio(1, step + 1)));
    if (!lesson.go_on(ratio(step + 1, steps), recent_loss)) return false;
  }
  return true;
}

}  // namespace pagecast
