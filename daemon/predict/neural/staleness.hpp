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
  static constexpr uint64_t kLongestLesson = 1 << 18;

  /// A model that was trained ahead of time is left alone until the hit ratio falls.
  void start_trained() { due_at_ = UINT64_MAX; }

  void on_access(bool hit) {
    ++era_;
    hits_ += hit ? 1 : 0;
    if (era_ % kSpan != 0) return;
    const double ratio = static_cast<double>(hits_) / kSpan;
    hits_ = 0;
    if (ratio < usual_ - kFall && era_ >= shortest_era_) {
      // Where the ratio keeps swinging, eras get longer; a calm one makes them short again.
      shortest_era_ = era_ < 4 * shortest_era_ ? std::min(2 * shortest_era_, kLongestLesson) : kFirstLesson;
      era_ = kSpan;
      due_at_ = kFirstLesson;
      usual_ = ratio;
    } else {
      usual_ += (ratio - usual_) / (ratio > usual_ ? 2 : 16);
    }
  }

  /// If a lesson is due, how many of the latest accesses it should take; else 0.
  uint64_t take_lesson() {
    if (era_ < due_at_) return 0;
    due_at_ = era_ < kLongestLesson ? 2 * era_ : UINT64_MAX;
    return std::min(era_, kLongestLesson);
  }

 private:
  static constexpr uint64_t kSpan = 1024;
  static constexpr uint64_t kFirstLesson = 4 * kSpan;
  static constexpr double kFall = 0.1;

  uint64_t era_ = 0;
  uint64_t hits_ = 0;
  uint64_t due_at_ = kFirstLesson;
  uint64_t shortest_era_ = kFirstLesson;
  double usual_ = 0;
};

}  // namespace pagecast
