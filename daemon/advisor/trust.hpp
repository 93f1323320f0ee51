#pragma once

#include <algorithm>
#include <cmath>

#include "common/advisor/constants.hpp"

namespace pagecast::advisor {

/// How far guesses have come true in time, against how far they were expected to. It starts as zero bytes.
class Trust {
 public:
  /// From 0 to 1.
  float value() const { return std::min((used_ + kGuessesOnCredit) / (expected_ + kGuessesOnCredit), 1.F); }

  /// `chance` is the predictor's own.
  void on_outcome(float chance, bool used) {
    // All that was ahead fails together when a stream ends, which says little about the next stream.
    failures_in_a_row_ = used ? 0 : failures_in_a_row_ + 1;
    expected_ += chance / std::sqrt(std::max(failures_in_a_row_ / kGuessesOnCredit, 1.F));
    used_ += used ? 1 : 0;
  }

  void on_read() {
    // Numbers that are almost 0 are slow to work with.
    const float kept = expected_ > 1 / kReadsToForget ? 1 - 1 / kReadsToForget : 0;
    expected_ *= kept;
    used_ *= kept;
    failures_in_a_row_ *= kept;
  }

 private:
  float expected_;
  float used_;
  float failures_in_a_row_;
};

}  // namespace pagecast::advisor
