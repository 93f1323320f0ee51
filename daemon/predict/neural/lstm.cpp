// One LSTM layer between an embedding and a dense output. Alone, it is trained on every step of a
// window. With a decoder, a second layer takes over its state at the window's last token, and is
// trained on the horizon that follows, given the true tokens.

#include <optional>

#include "predict/neural/layers.hpp"

namespace pagecast::neural {
namespace {

constexpr Index kEmbedding = 32;
constexpr Index kHidden = 64;

/// What a layer carries from step to step, or the slopes by it.
struct Memory {
  explicit Memory(Index columns) : hidden(Matrix::Zero(kHidden, columns)), cell(hidden) {}

  Matrix hidden;
  Matrix cell;
};

class Layer {
 public:
  /// What the backward pass needs of a step.
  struct Step {
    std::vector<Token> tokens;
    Matrix input;
    Matrix gates;  ///< input, forget, output, candidate
    Matrix old_cell;
    Matrix squashed_cell;
  };

  Layer(std::vector<float>& weights, const Block& embedding, Random& random)
      : weights_(weights), embedding_(embedding), gates_(weights, 4 * kHidden, kEmbedding + kHidden, random) {
    // It starts out remembering.
    gates_.bias().at(weights).middleRows(kHidden, kHidden).setOnes();
  }

  Step forward(std::span<const Token> tokens, Memory& memory) const {
    Step step{{tokens.begin(), tokens.end()}, Matrix(kEmbedding + kHidden, tokens.size())};
    for (Index column = 0; column < step.input.cols(); ++column)
      step.input.col(column).head(kEmbedding) = embedding_.in(weights_).col(tokens[column]);
    step.input.bottomRows(kHidden) = memory.hidden;
    step.gates = gates_.forward(step.input);
    auto gates = step.gates.array();
    gates.topRows(3 * kHidden) = 0.5F + 0.5F * (0.5F * gates.topRows(3 * kHidden)).tanh();
    gates.bottomRows(kHidden) = gates.bottomRows(kHidden).tanh();
    step.old_cell = std::move(memory.cell);
    memory.cell = gate(step, 1) * step.old_cell.array() + gate(step, 0) * gate(step, 3);
    step.squashed_cell = memory.cell.array().tanh();
    memory.hidden = gate(step, 2) * step.squashed_cell.array();
    return step;
  }

  /// Turns the slopes by the memory after the step into those by the memory before it.
  void backward(const Step& step, Memory& slopes, std::span<float> gradient) const {
    const auto squashed = step.squashed_cell.array();
    slopes.cell.array() += slopes.hidden.array() * gate(step, 2) * (1 - squashed.square());
    const auto cell = slopes.cell.array();
    Matrix gates(4 * kHidden, slopes.cell.cols());
    gates.middleRows(0, kHidden) = cell * gate(step, 3);
    gates.middleRows(kHidden, kHidden) = cell * step.old_cell.array();
    gates.middleRows(2 * kHidden, kHidden) = slopes.hidden.array() * squashed;
    gates.bottomRows(kHidden) = cell * gate(step, 0) * (1 - gate(step, 3).square());
    const auto opened = step.gates.topRows(3 * kHidden).array();
    gates.topRows(3 * kHidden).array() *= opened * (1 - opened);
    slopes.cell.array() *= gate(step, 1);
    const Matrix input = gates_.backward(step.input, gates, gradient);
    slopes.hidden = input.bottomRows(kHidden);
    for (Index column = 0; column < input.cols(); ++column)
      embedding_.at(gradient).col(step.tokens[column]) += input.col(column).head(kEmbedding);
  }

 private:
  static Eigen::Map<const Eigen::ArrayXXf, 0, Eigen::OuterStride<4 * kHidden>> gate(const Step& step,
                                                                                    Index which) {
    return {step.gates.data() + which * kHidden, kHidden, step.gates.cols()};
  }

  const std::vector<float>& weights_;
  const Block& embedding_;
  Dense gates_;
};

class Lstm final : public Network {
 public:
  Lstm(NetworkShape shape, bool decoder, Random random)
      : shape_(shape),
        embedding_(weights(), kEmbedding, shape.tokens, 0.5, random),
        output_(weights(), shape.tokens, kHidden, random),
        encoder_(weights(), embedding_, random) {
    if (decoder) decoder_.emplace(weights(), embedding_, random);
  }

  size_t example_length() const override { return shape_.window + (decoder_ ? shape_.horizon : 1); }
  size_t targets() const override { return decoder_ ? shape_.horizon : shape_.window; }

  double differentiate(std::span<const Token* const> examples, std::span<float> gradient) const override {
    const size_t length = example_length() - 1;
    const size_t first_scored = length - targets();
    std::vector<Layer::Step> steps;
    std::vector<Matrix> output_slopes(length);
    Memory memory(static_cast<Index>(examples.size()));
    double loss = 0;
    for (size_t place = 0; place < length; ++place) {
      steps.push_back(layer_at(place).forward(tokens_at(examples, place), memory));
      if (place < first_scored) continue;
      Matrix scores = output_.forward(memory.hidden);
      loss += cross_entropy(scores, tokens_at(examples, place + 1));
      output_slopes[place] = output_.backward(memory.hidden, scores, gradient);
    }
    Memory slopes(memory.hidden.cols());
    for (size_t place = length; place-- > 0;) {
      if (place >= first_scored) slopes.hidden += output_slopes[place];
      layer_at(place).backward(steps[place], slopes, gradient);
    }
    return loss;
  }

  std::unique_ptr<Rollout> start(std::span<const Token> past) const override {
    return std::make_unique<Recurring>(*this, past);
  }

 private:
  class Recurring final : public Rollout {
   public:
    Recurring(const Lstm& network, std::span<const Token> past) : network_(network) {
      for (size_t place = 0; place + 1 < past.size(); ++place)
        network.encoder_.forward(past.subspan(place, 1), memory_);
      Recurring::advance(past.last(1));
    }

    std::span<const float> chances(size_t future) const override {
      return {&chances_(0, static_cast<Index>(future)), static_cast<size_t>(chances_.rows())};
    }

    void advance(std::span<const Token> tokens) override {
      if (const auto futures = static_cast<Index>(tokens.size()); futures != memory_.cell.cols()) {
        memory_.hidden = memory_.hidden.replicate(1, futures).eval();
        memory_.cell = memory_.cell.replicate(1, futures).eval();
      }
      network_.layer_at(network_.shape_.window).forward(tokens, memory_);
      chances_ = network_.output_.forward(memory_.hidden);
      softmax(chances_);
    }

   private:
    const Lstm& network_;
    Memory memory_{1};
    Matrix chances_;
  };

  const Layer& layer_at(size_t place) const {
    return decoder_ && place + 1 >= shape_.window ? *decoder_ : encoder_;
  }

  NetworkShape shape_;
  Block embedding_;
  Dense output_;
  Layer encoder_;
  std::optional<Layer> decoder_;
};

}  // namespace
}  // namespace pagecast::neural

std::unique_ptr<pagecast::Network> pagecast::make_lstm(NetworkShape shape, bool decoder, uint64_t seed) {
  return std::make_unique<neural::Lstm>(shape, decoder, Random(seed));
}
