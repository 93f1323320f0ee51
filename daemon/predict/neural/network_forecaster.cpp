#include "predict/neural/network_forecaster.hpp"

#include <algorithm>
#include <atomic>
#include <cassert>

#include "base/bytes.hpp"
#include "base/random.hpp"
#include "predict/neural/staleness.hpp"
#include "predict/neural/trained_network.hpp"

namespace pagecast {
namespace {

using Trained = std::shared_ptr<const TrainedNetwork>;

/// One round of training, which may run on another thread.
struct Retraining {
  NetworkOptions options;
  std::vector<Symbol> sequence;
  Trained best;  ///< the network in use, until one beats it on the latest tenth
  /// Released by the job and acquired by the forecaster, which may then read `best`.
  std::atomic<bool> done = false;

  std::optional<ModelFile> run(const Trainer::Pace& pace) {
    ByteWriter state;
    const bool improved = improve(pace);
    if (improved) best->save(state);
    // Release: the network is finished before the serving thread takes it.
    done.store(true, std::memory_order_release);
    return improved ? std::optional(ModelFile{.name = options.name, .state = state.bytes()}) : std::nullopt;
  }

  bool improve(const Trainer::Pace& pace) try {
    constexpr size_t kTrials = 256;
    const auto held_out = std::span(sequence).last(sequence.size() / 10);
    const Trained fresh =
        TrainedNetwork::train(options, std::span(sequence).first(sequence.size() - held_out.size()),
                              {.epochs = 2, .go_on = [&](double, double) { return pace(); }});
    if (!fresh || (best && fresh->skill(held_out, kTrials) <= best->skill(held_out, kTrials))) return false;
    best = fresh;
    return true;
  } catch (const Error&) {
    // There was nothing to learn from.
    return false;
  }
};

class NetworkForecaster final : public Learner {
 public:
  NetworkForecaster(const NetworkOptions& options, bool frozen, Trainer* trainer)
      : options_(options), trainer_(trainer), random_(options.seed), frozen_(frozen) {}

  void observe(Symbol symbol, bool hit) override {
    const size_t kept = frozen_ ? NetworkOptions::kLargestWindow : Staleness::kLongestTraining;
    if (history_.size() == 2 * kept)
      history_.erase(history_.begin(), history_.end() - static_cast<ptrdiff_t>(kept));
    history_.push_back(symbol);
    if (frozen_) return;
    staleness_.on_access(hit);
    if (const uint64_t length = retraining_ ? 0 : staleness_.take_training_length()) retrain(length);
    // Acquire: pairs with the end of the training.
    if (retraining_ && retraining_->done.load(std::memory_order_acquire))
      network_ = std::exchange(retraining_, nullptr)->best;
  }

  std::vector<Guess> likeliest(size_t count) override {
    std::vector<Guess> guesses;
    if (!network_) return guesses;
    const auto rollout = network_->start(history_);
    const auto chances = rollout->chances(0);
    for (Token token = 1; token < chances.size(); ++token)
      guesses.push_back({network_->symbol_of(token), chances[token]});
    const auto end = guesses.begin() + static_cast<ptrdiff_t>(std::min(count, guesses.size()));
    std::ranges::partial_sort(guesses, end, std::greater(), &Guess::chance);
    guesses.erase(end, guesses.end());
    return guesses;
  }

  std::vector<float> chances(std::span<const Symbol> symbols) override {
    std::vector<float> chances(symbols.size());
    if (!network_) return chances;
    const auto rollout = network_->start(history_);
    std::ranges::transform(symbols, chances.begin(), [&](Symbol symbol) {
      const Token token = network_->token_of(symbol);
      return token == TrainedNetwork::kUnknown ? 0 : rollout->chances(0)[token];
    });
    return chances;
  }

  std::vector<Symbol> imagine(uint32_t horizon, uint32_t count) override {
    if (!network_) return {};
    std::vector<Symbol> futures(size_t{horizon} * count);
    std::vector<Token> tokens(count);
    const auto rollout = network_->start(history_);
    for (uint32_t step = 0; step < horizon; ++step) {
      if (step > 0) rollout->advance(tokens);
      for (uint32_t future = 0; future < count; ++future) {
        const auto chances = rollout->chances(step == 0 ? 0 : future);
        tokens[future] = count == 1 ? favourite(chances) : draw(chances);
        futures[size_t{future} * horizon + step] = network_->symbol_of(tokens[future]);
      }
    }
    return futures;
  }

  void learn(std::span<const Symbol> sequence, const Lesson& lesson) override {
    adopt(TrainedNetwork::train(options_, sequence, lesson));
  }

  void save(ByteWriter& out) const override {
    assert(network_ != nullptr);
    network_->save(out);
  }
  void load(ByteReader& in) override { adopt(TrainedNetwork::load(options_.architecture, in)); }

 private:
  void adopt(Trained network) {
    network_ = std::move(network);
    staleness_.start_trained();
  }

  void retrain(uint64_t length) {
    retraining_ = std::make_shared<Retraining>();
    retraining_->options = options_;
    retraining_->sequence.assign(history_.end() - static_cast<ptrdiff_t>(length), history_.end());
    retraining_->best = network_;
    const Trainer::Job job = [round = retraining_](const Trainer::Pace& pace) { return round->run(pace); };
    if (trainer_ != nullptr) return trainer_->submit(job);
    job([] { return true; });
  }

  // These two pass over the unknown token, which names no symbol.
  static Token favourite(std::span<const float> chances) {
    return static_cast<Token>(std::ranges::max_element(chances.subspan(1)) - chances.begin());
  }

  Token draw(std::span<const float> chances) {
    float left = static_cast<float>(random_.fraction()) * (1 - chances[TrainedNetwork::kUnknown]);
    for (Token token = 1; token < chances.size(); ++token) {
      left -= chances[token];
      if (left < 0) return token;
    }
    return favourite(chances);
  }

  NetworkOptions options_;
  Trainer* trainer_;
  Trained network_;
  std::shared_ptr<Retraining> retraining_;
  std::vector<Symbol> history_;
  Staleness staleness_;
  Random random_;
  bool frozen_;
};

}  // namespace

std::unique_ptr<Learner> make_network_forecaster(const NetworkOptions& options, bool frozen,
                                                 Trainer* trainer) {
  return std::make_unique<NetworkForecaster>(options, frozen, trainer);
}

}  // namespace pagecast
