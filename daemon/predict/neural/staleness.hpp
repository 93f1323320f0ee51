#pragma once

#include <algorithm>
#include <cstdint>

namespace pagecast {

/// Decides from a cache's hits when its model should be trained again, and on how much.
///
/// An era starts when the hit ratio falls. A model is trained once the era has enough accesses, and
/// again whenever they have doubled, up to a limit.
class Staleness {
 public:
  static constexpr uint64_t kLongestTraining = 1 << 18;

  /// Declares the model trained ahead of time, so that no training is due until the hit ratio falls.
  void start_trained() { due_at_ = UINT64_MAX; }

  void on_access(bool hit) {
    ++era_;
    hits_ += hit ? 1 : 0;
    if (era_ % kSpan != 0) return;
    const double ratio = static_cast<double>(hits_) / kSpan;
    hits_ = 0;
    if (ratio < usual_ - kFall && era_ >= shortest_era_) {
      // Where the ratio keeps swinging, eras get longer; a calm one makes them short again.
      shortest_era_ =
          era_ < 4 * shortest_era_ ? std::min(2 * shortest_era_, kLongestTraining) : kFirstTraining;
      era_ = kSpan;
      due_at_ = kFirstTraining;
      usual_ = ratio;
    } else {
      usual_ += (ratio - usual_) / (ratio > usual_ ? 2 : 16);
    }
  }

  /// If training is due, schedules the next one and returns how many of the latest accesses to train on.
  /// Otherwise returns 0.
  uint64_t take_training_length() {
    if (era_ < due_at_) return 0;
    due_at_ = era_ < kLongestTraining ? 2 * era_ : UINT64_MAX;
    return std::min(era_, kLongestTraining);
  }

 private:
  static constexpr uint64_t kSpan = 1024;
  static constexpr uint64_t kFirstTraining = 4 * kSpan;
  static constexpr double kFall = 0.1;

  uint64_t era_ = 0;
  uint64_t hits_ = 0;
  uint64_t due_at_ = kFirstTraining;
  uint64_t shortest_era_ = kFirstTraining;
  double usual_ = 0;
};

}  // namespace pagecast
