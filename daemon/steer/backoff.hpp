#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "common/clock.hpp"

/// What only the probes can see is judged here, and is paused where it makes things worse. The
/// functions named `judge` return true when they start a pause.
namespace pagecast {

/// A pause that doubles, from a second to about four minutes, while failures follow each other.
class Backoff {
 public:
  bool pausing(Nanos time) const { return time < until_; }
  void on_success() { failures_ -= std::min(failures_, 1); }

  void on_failure(Nanos time) {
    if (time > until_ + (kSecond << kMostDoublings)) failures_ = 0;
    until_ = time + (kSecond << failures_);
    failures_ = std::min(failures_ + 1, kMostDoublings);
  }

 private:
  static constexpr int kMostDoublings = 8;

  Nanos until_ = 0;
  int failures_ = 0;
};

/// Tracing hits must cost less than the waiting that prefetch saves with its help.
class TracingCheck {
 public:
  bool allows(Nanos time) const { return !backoff_.pausing(time); }

  void on_saved(Nanos wait) {
    credit_ = std::min(credit_ + wait, kMostCredit);
    if (credit_ == kMostCredit) backoff_.on_success();
  }

  /// Takes one traced hit.
  bool judge(Nanos time) {
    credit_ -= kTimeToTrace;
    if (credit_ > -kMostDebt) return false;
    backoff_.on_failure(time);
    credit_ = 0;
    return true;
  }

 private:
  static constexpr Nanos kTimeToTrace = 300;
  static constexpr Nanos kMostCredit = 200 * kMillisecond;
  static constexpr Nanos kMostDebt = 10 * kMillisecond;

  Backoff backoff_;
  Nanos credit_ = 0;
};

/// Dropped pages must not be read again while the kernel alone would still have had them.
class DropCheck {
 public:
  bool allows(Nanos time) const { return !backoff_.pausing(time); }
  void on_dropped(uint64_t pages) { debt_ -= std::min(debt_, pages / 8); }

  bool judge(uint64_t regretted_pages, uint64_t file_pages, Nanos time) {
    debt_ += regretted_pages;
    if (debt_ < std::clamp<uint64_t>(file_pages, 1, 2048) || !allows(time)) return false;
    backoff_.on_failure(time);
    debt_ = 0;
    return true;
  }

 private:
  Backoff backoff_;
  uint64_t debt_ = 0;
};

}  // namespace pagecast
