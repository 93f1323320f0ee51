#pragma once

#include <algorithm>
#include <cmath>

#include "base/units.hpp"
#include "common/clock.hpp"

namespace pagecast::advisor {

/// Tells how often others read a device, from its own counts less what the target has had it do.
class Neighbours {
 public:
  void on_own(double reads, uint64_t pages) {
    own_reads_ += reads;
    own_pages_ += static_cast<double>(pages);
  }

  /// Takes the device's totals, and returns the reads a second of others.
  double on_counters(Nanos now, uint64_t reads, uint64_t pages) {
    // The target's reads are counted when they start and the device's when they end, and a file system
    // splits some and adds its own.
    constexpr double kSlack = 1.02;
    const double seconds = ratio(now - counted_at_, kSecond);
    if (seconds > 0 && seconds < 2 && reads >= reads_) {
      const double weight = std::min(2 * seconds, 1.0);
      other_reads_ = std::lerp(other_reads_,
                               (static_cast<double>(reads - reads_) - kSlack * own_reads_) / seconds, weight);
      other_pages_ =
          std::lerp(other_pages_, (static_cast<double>(pages - pages_) - own_pages_) / seconds, weight);
    }
    counted_at_ = now;
    reads_ = reads;
    pages_ = pages;
    own_reads_ = own_pages_ = 0;
    return std::max(std::min(other_reads_, other_pages_), 0.0);
  }

 private:
  Nanos counted_at_ = -2 * kSecond;
  uint64_t reads_ = 0;
  uint64_t pages_ = 0;
  double own_reads_ = 0;  // these two since then
  double own_pages_ = 0;
  double other_reads_ = 0;  // these two in a second
  double other_pages_ = 0;
};

}  // namespace pagecast::advisor
