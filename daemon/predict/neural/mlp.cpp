// Three dense layers over the embeddings of the whole window.

#include "predict/neural/layers.hpp"

namespace pagecast::neural {
namespace {

constexpr Index kTokenWidth = 16;
constexpr Index kFirstHidden = 128;
constexpr Index kSecondHidden = 64;

class Mlp final : public Network {
 public:
  Mlp(NetworkShape shape, Random random)
      : window_(shape.window),
        embedding_(weights(), kTokenWidth, shape.tokens, 0.5, random),
        first_(weights(), kFirstHidden, kTokenWidth * window_, random),
        second_(weights(), kSecondHidden, kFirstHidden, random),
        output_(weights(), shape.tokens, kSecondHidden, random) {}

  size_t example_length() const override { return window_ + 1; }
  size_t targets() const override { return 1; }

  double differentiate(std::span<const Token* const> examples, std::span<float> gradient) const override {
    Pass pass = forward(embed(examples));
    const double loss = cross_entropy(pass.scores, tokens_at(examples, window_));
    Matrix slope = output_.backward(pass.second, pass.scores, gradient);
    slope = second_.backward(pass.first, slope.array() * (1 - pass.second.array().square()), gradient);
    slope = first_.backward(pass.input, slope.array() * (1 - pass.first.array().square()), gradient);
    for (Index column = 0; column < slope.cols(); ++column) {
      for (Index place = 0; place < window_; ++place) {
        embedding_.at(gradient).col(examples[column][place]) +=
            slope.col(column).segment(place * kTokenWidth, kTokenWidth);
      }
    }
    return loss;
  }

  std::unique_ptr<Rollout> start(std::span<const Token> past) const override {
    return std::make_unique<Sliding>(*this, past.data());
  }

 private:
  struct Pass {
    Matrix input;
    Matrix first;
    Matrix second;
    Matrix scores;
  };

  class Sliding final : public Rollout {
   public:
    Sliding(const Mlp& network, const Token* past) : network_(network) { look_at(network.embed({&past, 1})); }

    std::span<const float> chances(size_t future) const override {
      return {&pass_.scores(0, static_cast<Index>(future)), static_cast<size_t>(pass_.scores.rows())};
    }

    void advance(std::span<const Token> tokens) override {
      const Index kept = pass_.input.rows() - kTokenWidth;
      Matrix input(pass_.input.rows(), tokens.size());
      for (Index column = 0; column < input.cols(); ++column) {
        input.col(column).head(kept) = pass_.input.col(column % pass_.input.cols()).tail(kept);
        input.col(column).tail(kTokenWidth) = network_.embedding_.in(network_.weights()).col(tokens[column]);
      }
      look_at(std::move(input));
    }

   private:
    void look_at(Matrix input) {
      pass_ = network_.forward(std::move(input));
      softmax(pass_.scores);
    }

    const Mlp& network_;
    Pass pass_;
  };

  Matrix embed(std::span<const Token* const> examples) const {
    Matrix input(kTokenWidth * window_, examples.size());
    for (Index column = 0; column < input.cols(); ++column) {
      for (Index place = 0; place < window_; ++place) {
        input.col(column).segment(place * kTokenWidth, kTokenWidth) =
            embedding_.in(weights()).col(examples[column][place]);
      }
    }
    return input;
  }

  Pass forward(Matrix input) const {
    Pass pass{std::move(input)};
    pass.first = first_.forward(pass.input).array().tanh();
    pass.second = second_.forward(pass.first).array().tanh();
    pass.scores = output_.forward(pass.second);
    return pass;
  }

  Index window_;
  Block embedding_;
  Dense first_;
  Dense second_;
  Dense output_;
};

}  // namespace
}  // namespace pagecast::neural

std::unique_ptr<pagecast::Network> pagecast::make_mlp(NetworkShape shape, uint64_t seed) {
  return std::make_unique<neural::Mlp>(shape, Random(seed));
}
