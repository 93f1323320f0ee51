#pragma once

#include <Eigen/Core>
#include <cmath>

#include "base/random.hpp"
#include "predict/neural/network.hpp"

/// Parts of networks. A column is an example. Slow to compile: for the networks' own files only.
namespace pagecast::neural {

using Matrix = Eigen::MatrixXf;
using Eigen::Index;

/// A matrix inside a network's weights, and at the same place in its gradient.
class Block {
 public:
  /// Appends it, drawn evenly from -`spread` to `spread`.
  Block(std::vector<float>& weights, Index rows, Index columns, double spread, Random& random)
      : offset_(weights.size()), rows_(rows), columns_(columns) {
    for (Index i = 0; i < rows * columns; ++i)
      weights.push_back(static_cast<float>(spread * (2 * random.fraction() - 1)));
  }

  Eigen::Map<const Matrix> in(const std::vector<float>& weights) const {
    return {weights.data() + offset_, rows_, columns_};
  }
  Eigen::Map<Matrix> at(std::span<float> values) const { return {values.data() + offset_, rows_, columns_}; }

 private:
  size_t offset_;
  Index rows_;
  Index columns_;
};

/// Weights times input, plus a bias.
class Dense {
 public:
  Dense(std::vector<float>& weights, Index outputs, Index inputs, Random& random)
      : weights_(weights),
        matrix_(weights, outputs, inputs, std::sqrt(3.0 / static_cast<double>(inputs)), random),
        bias_(weights, outputs, 1, 0, random) {}

  Matrix forward(const Matrix& input) const;
  /// Adds to the gradient, and returns the slope by the input.
  Matrix backward(const Matrix& input, const Matrix& slope, std::span<float> gradient) const;
  const Block& bias() const { return bias_; }

 private:
  const std::vector<float>& weights_;
  Block matrix_;
  Block bias_;
};

/// Turns each column of scores into chances.
void softmax(Matrix& scores);
/// Returns the summed loss, and turns the scores into its slope by them.
double cross_entropy(Matrix& scores, std::span<const Token> truths);

/// The token at one place of each example.
std::vector<Token> tokens_at(std::span<const Token* const> examples, size_t place);

}  // namespace pagecast::neural
