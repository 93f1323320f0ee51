#include "predict/neural/layers.hpp"

#include <algorithm>

namespace pagecast::neural {

Matrix Dense::forward(const Matrix& input) const {
  Matrix output = matrix_.in(weights_)*input;
  output.colwise() += bias_.in(weights_).col(0);
  return output;
}

Matrix Dense::backward(const Matrix& input, const Matrix& slope, std::span<float> gradient) const {
  matrix_.at(gradient).noalias() += slope * input.transpose();
  bias_.at(gradient) += slope.rowwise().sum();
  return matrix_.in(weights_).transpose() * slope;
}

void softmax(Matrix& scores) {
  // Smaller chances would be denormal numbers further on, which are slow.
  constexpr float kLowestScore = -25;
  for (auto column : scores.colwise()) {
    column = (column.array() - column.maxCoeff()).max(kLowestScore).exp();
    column *= 1 / column.sum();
  }
}

double cross_entropy(Matrix& scores, std::span<const Token> truths) {
  softmax(scores);
  double loss = 0;
  for (Index column = 0; column < scores.cols(); ++column) {
    float& chance = scores(truths[column], column);
    loss -= std::log(double{chance});
    chance -= 1;
  }
  return loss;
}

std::vector<Token> tokens_at(std::span<const Token* const> examples, size_t place) {
  std::vector<Token> tokens(examples.size());
  std::ranges::transform(examples, tokens.begin(), [place](const Token* example) { return example[place]; });
  return tokens;
}

}  // namespace pagecast::neural
