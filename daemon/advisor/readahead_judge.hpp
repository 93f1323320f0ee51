#pragma once

#include <algorithm>

#include "common/advisor/constants.hpp"

namespace pagecast::advisor {

/// Prices the kernel's readahead on one file: the stalls that it saves, against the pages that it adds. It
/// starts as zero bytes, with readahead on.
class ReadaheadJudge {
 public:
  /// One read of pages that were not read lately, and that advice had not fetched.
  struct Evidence {
    bool waited = false;
    bool is_near = false;    ///< to a stall of a moment ago, so that readahead may cover it
    double extra_pages = 0;  ///< that the kernel fetched beyond those that were read; below 0 if it is late
    double page_cost = 0;
  };

  bool is_off() const { return off_; }
  /// Whether readahead looks wasteful so far.
  bool is_in_doubt() const { return !off_ && balance_ > kStallsToSwitch / 2; }

  /// Returns whether the setting changes. It is not turned off unless `may_turn_off`.
  bool weigh(const Evidence& read, bool may_turn_off) {
    const double near = read.is_near ? 1 : 0;
    if (off_) {
      balance_ += read.waited ? near - price_per_stall_ : 0;
    } else if (read.waited) {
      const double waste = read.extra_pages * read.page_cost;
      balance_ += waste;
      price_per_stall_ += (waste + near - price_per_stall_) / (2 * kStallsToSwitch);
    } else {
      balance_ += read.extra_pages * read.page_cost - near;
    }
    balance_ = std::clamp(balance_, -kStallsToSwitch, kStallsToSwitch);
    if (balance_ < kStallsToSwitch || (!off_ && !may_turn_off)) return false;
    off_ = !off_;
    balance_ = off_ ? 0 : -kStallsToSwitch;
    return true;
  }

  /// A scan needs readahead whatever went before. Returns whether the setting changes.
  bool on_scan() {
    balance_ = -kStallsToSwitch;
    return std::exchange(off_, false);
  }

  /// Forgets evidence that was gathered without seeing the hits.
  void start_trial() { balance_ = std::min(balance_, 0.0); }

 private:
  double balance_;  // the stalls that the other setting would have saved
  /// While it was on: what it wasted, and the stalls near others that it did not prevent.
  double price_per_stall_;
  bool off_;
};

}  // namespace pagecast::advisor
