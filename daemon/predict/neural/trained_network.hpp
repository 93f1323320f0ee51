#pragma once

#include "base/page_map.hpp"
#include "predict/neural/network_forecaster.hpp"

namespace pagecast {

/// A network and its vocabulary. It does not change, so threads can share it.
class TrainedNetwork {
 public:
  /// The token of every symbol that is not in the vocabulary.
  static constexpr Token kUnknown = 0;

  /// Returns null if `lesson.go_on` stopped it. Throws Error if the sequence is too short or nothing repeats.
  static std::shared_ptr<const TrainedNetwork> train(const NetworkOptions& options,
                                                     std::span<const Symbol> sequence, const Lesson& lesson);
  static std::shared_ptr<const TrainedNetwork> load(Architecture architecture, ByteReader& in);
  void save(ByteWriter& out) const;

  /// `vocabulary` gives the symbols of tokens 1 and up.
  TrainedNetwork(const NetworkOptions& options, std::vector<Symbol> vocabulary);

  Token token_of(Symbol symbol) const;
  Symbol symbol_of(Token token) const { return vocabulary_[token - 1]; }
  /// Starts a future after the last symbols of `past`, which may be fewer than the window. This must outlive
  /// the result.
  std::unique_ptr<Rollout> start(std::span<const Symbol> past) const;
  /// The mean chance that it gives to the true next symbol, at up to `trials` places in the sequence.
  double skill(std::span<const Symbol> sequence, size_t trials) const;

 private:
  NetworkShape shape_;
  std::vector<Symbol> vocabulary_;
  PageMap<Token> tokens_;
  std::unique_ptr<Network> network_;
};

}  // namespace pagecast
