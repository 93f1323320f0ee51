#include "predict/neural/trained_network.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/bytes.hpp"
#include "base/units.hpp"
#include "predict/frequencies.hpp"
#include "predict/neural/adam.hpp"

namespace pagecast {
namespace {

/// The most frequent symbols, leaving out those that occur once.
std::vector<Symbol> vocabulary_of(std::span<const Symbol> sequence, size_t most) {
  Frequencies frequencies;
  for (const Symbol symbol : sequence) frequencies.add(symbol);
  std::vector<Symbol> vocabulary;
  for (const auto& [symbol, count] : frequencies.ranked()) {
    if (count > 1 && vocabulary.size() < most) vocabulary.push_back(symbol);
  }
  return vocabulary;
}

}  // namespace

TrainedNetwork::TrainedNetwork(const NetworkOptions& options, std::vector<Symbol> vocabulary)
    : shape_{static_cast<uint32_t>(vocabulary.size() + 1), options.window, options.horizon},
      vocabulary_(std::move(vocabulary)),
      network_(options.architecture == Architecture::mlp
                   ? make_mlp(shape_, options.seed)
                   : make_lstm(shape_, options.architecture == Architecture::ed_lstm, options.seed)) {
  for (Token token = 1; token < shape_.tokens; ++token) tokens_[symbol_of(token)] = token;
}

std::shared_ptr<const TrainedNetwork> TrainedNetwork::train(const NetworkOptions& options,
                                                            std::span<const Symbol> sequence,
                                                            const Lesson& lesson) {
  auto trained = std::make_shared<TrainedNetwork>(options, vocabulary_of(sequence, options.vocabulary));
  Network& network = *trained->network_;
  if (sequence.size() < network.example_length()) {
    throw Error(
        fmt::format("{} accesses are too few to train on: one example takes {} (try a smaller --window)",
                    sequence.size(), network.example_length()));
  }
  if (trained->vocabulary_.empty())
    throw Error("nothing occurs twice, so there is no vocabulary (try the model over /pages or /deltas)");
  std::vector<Token> tokens(sequence.size());
  std::ranges::transform(sequence, tokens.begin(), [&](Symbol symbol) { return trained->token_of(symbol); });
  return train_with_adam(network, tokens, lesson, ~options.seed) ? trained : nullptr;
}

std::shared_ptr<const TrainedNetwork> TrainedNetwork::load(Architecture architecture, ByteReader& in) {
  const NetworkOptions options{architecture, in.get<uint32_t>(), in.get<uint32_t>()};
  std::vector<Symbol> vocabulary = in.get_list<Symbol>();
  ByteReader::require(options.window > 0 && options.window <= NetworkOptions::kLargestWindow &&
                          !vocabulary.empty() && vocabulary.size() <= NetworkOptions::kLargestVocabulary,
                      "the network's shape is out of range");
  auto trained = std::make_shared<TrainedNetwork>(options, std::move(vocabulary));
  std::vector<float> weights = in.get_list<float>();
  ByteReader::require(weights.size() == trained->network_->weights().size() &&
                          std::ranges::all_of(weights, [](float weight) { return std::abs(weight) < 1e6F; }),
                      "the weights do not fit the network");
  trained->network_->weights() = std::move(weights);
  return trained;
}

void TrainedNetwork::save(ByteWriter& out) const {
  out.put(shape_.window);
  out.put(shape_.horizon);
  out.put_list(vocabulary_);
  out.put_list(network_->weights());
}

Token TrainedNetwork::token_of(Symbol symbol) const {
  const auto found = tokens_.find(symbol);
  return found == tokens_.end() ? kUnknown : found->second;
}

std::unique_ptr<Rollout> TrainedNetwork::start(std::span<const Symbol> past) const {
  std::vector<Token> window(shape_.window, kUnknown);
  for (size_t i = 1; i <= std::min(window.size(), past.size()); ++i)
    window[window.size() - i] = token_of(past[past.size() - i]);
  return network_->start(window);
}

double TrainedNetwork::skill(std::span<const Symbol> sequence, size_t trials) const {
  trials = std::min(trials, sequence.size());
  double sum = 0;
  for (size_t trial = 0; trial < trials; ++trial) {
    const size_t place = trial * sequence.size() / trials;
    const Token truth = token_of(sequence[place]);
    if (truth != kUnknown) sum += start(sequence.first(place))->chances(0)[truth];
  }
  return ratio(sum, trials);
}

}  // namespace pagecast
