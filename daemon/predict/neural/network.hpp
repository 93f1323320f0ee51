#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace pagecast {

/// A symbol's number in a vocabulary.
using Token = uint32_t;

enum class Architecture { mlp, lstm, ed_lstm };

struct NetworkShape {
  uint32_t tokens = 0;
  uint32_t window = 0;   ///< tokens that a forecast looks back
  uint32_t horizon = 0;  ///< tokens that a decoder is trained to give
};

/// Continuations (futures) of one sequence, which a network extends side by side, a token at a time.
class Rollout {
 public:
  virtual ~Rollout() = default;

  /// For each token, the chance that it comes next in that future. The span is valid until `advance`.
  virtual std::span<const float> chances(size_t future) const = 0;
  /// Adds a token to each future. The first call may branch the single future into several.
  virtual void advance(std::span<const Token> tokens) = 0;
};

/// Gives the chances of the next token. Its const functions may run on several threads at once.
class Network {
 public:
  virtual ~Network() = default;

  /// The number of tokens in a training example.
  virtual size_t example_length() const = 0;
  /// How many of the last tokens of an example are to be predicted.
  virtual size_t targets() const = 0;

  /// Returns the cross-entropy, summed over examples and targets, and adds its gradient to `gradient`.
  virtual double differentiate(std::span<const Token* const> examples, std::span<float> gradient) const = 0;
  /// Starts a single future after `past`, which holds the latest `window` tokens. The network must outlive
  /// the result.
  virtual std::unique_ptr<Rollout> start(std::span<const Token> past) const = 0;

  std::vector<float>& weights() { return weights_; }
  const std::vector<float>& weights() const { return weights_; }

 private:
  std::vector<float> weights_;
};

/// Makes an untrained perceptron of three layers.
std::unique_ptr<Network> make_mlp(NetworkShape shape, uint64_t seed);
/// Makes an untrained LSTM. With `decoder`, one LSTM reads the window and another gives the future.
std::unique_ptr<Network> make_lstm(NetworkShape shape, bool decoder, uint64_t seed);

}  // namespace pagecast
