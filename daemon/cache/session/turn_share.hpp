#pragma once

#include <algorithm>

#include "common/clock.hpp"

namespace pagecast {

/// Limits the work, in pages, that one client gets of each turn of the loop, so that a flood from it
/// delays the others by little.
class TurnShare {
 public:
  static constexpr int64_t kPages = 512;

  /// Starts a turn with a share of so many pages. Returns false if the client must sit this turn out.
  bool begin(int64_t pages) {
    if (paused_until_ != 0 && now() >= paused_until_) paused_until_ = 0;
    left_ = paused_until_ == 0 ? pages : 0;
    return !spent();
  }
  void spend(uint64_t pages) { left_ -= static_cast<int64_t>(pages); }
  bool spent() const { return left_ <= 0; }

  /// Ends a turn. One access event can ask for far more than a share, and the client then pauses for about as
  /// long as that took.
  void end() {
    if (-left_ > kPages) paused_until_ = now() + std::min(-left_ * kTimePerPage, kLongestPause);
  }

 private:
  static constexpr Nanos kTimePerPage = 100;
  static constexpr Nanos kLongestPause = 50 * kMillisecond;

  int64_t left_ = 0;
  Nanos paused_until_ = 0;
};

}  // namespace pagecast
