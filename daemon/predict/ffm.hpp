#pragma once

#include <span>
#include <vector>

#include "predict/math/vector16.hpp"
#include "predict/order_model.hpp"

namespace pagecast {

/// A field-aware factorization machine (Juan et al., RecSys 2016) for the chance that page a comes
/// before page b. Field 0 is a, field 1 is b, and the others are the latest accesses.
///
/// All pairs of a question share its history, so they are scored and trained together.
class Ffm {
 public:
  /// Pages to put in order, and the accesses that came before. Every function that takes one requires the
  /// sizes given here.
  struct Question {
    std::vector<uint32_t> history;  ///< features, one for each history field
    std::vector<uint32_t> pages;    ///< features; at most OrderModel::kMostPages
  };

  /// The derivative by one row of weights. A row may have several, which add up.
  struct Slope {
    Vector16 by;
    size_t row = 0;
  };

  /// Starts with small random weights. Features are numbers below `features`, and there are `history` history
  /// fields.
  Ffm(uint32_t features, uint32_t history, uint64_t seed);

  /// The chance for each pair of the question's pages. The machine's p(a, b) and p(b, a) need not add up to
  /// 1, so the result is the mean of p(a, b) and 1 - p(b, a).
  Precedence order(const Question& question) const;

  /// Sets `slopes` to the gradient of the loss, which is the cross-entropy of all ordered pairs divided by
  /// the number of pages. `times` says when each page came next, and a tie counts as a half. Requires one
  /// time for each page.
  void differentiate(const Question& question, std::span<const uint64_t> times,
                     std::vector<Slope>& slopes) const;
  /// Takes one step of AdaGrad down the gradient that `differentiate` gives.
  void train(const Question& question, std::span<const uint64_t> times);

  /// Row `feature * fields + field` is what the feature shows to that field.
  std::vector<Vector16>& weights() { return weights_; }

 private:
  static constexpr size_t kBlocks = OrderModel::kMostPages / kVectorWidth;
  using Square = std::array<std::array<Vector16, kBlocks>, OrderModel::kMostPages>;

  size_t row_of(uint32_t feature, size_t field) const { return feature * fields_ + field; }
  const Vector16& weight(uint32_t feature, size_t field) const { return weights_[row_of(feature, field)]; }
  void score(const Question& question, Square& chances) const;

  size_t fields_;
  std::vector<Vector16> weights_;
  std::vector<Vector16> squares_;
  std::vector<Slope> slopes_;
};

}  // namespace pagecast
