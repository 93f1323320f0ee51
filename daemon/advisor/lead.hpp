#pragma once

#include <algorithm>
#include <cmath>

#include "base/units.hpp"

namespace pagecast::advisor {

/// How far prefetch must run ahead: the pages that are read in the time that it takes to fetch one.
class Lead {
 public:
  /// `clock` counts the pages that have been read. Call it often.
  void observe(Nanos now, uint64_t clock, Nanos horizon) {
    const Nanos elapsed = now - counting_since_;
    if (elapsed < horizon && elapsed >= -kSecond) return;
    const double latest = static_cast<double>(clock - counting_from_) * ratio(horizon, std::abs(elapsed));
    // It rises at once and falls slowly, since too little lead costs more than too much.
    pages_ = std::max(latest, std::lerp(pages_, latest, 0.25));
    counting_since_ = now;
    counting_from_ = clock;
  }

  double pages() const { return pages_; }

 private:
  double pages_ = 0;
  Nanos counting_since_ = 0;
  uint64_t counting_from_ = 0;
};

}  // namespace pagecast::advisor
