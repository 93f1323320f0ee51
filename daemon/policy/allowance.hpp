#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>

namespace pagecast {

/// A budget of prefetched pages for one predictor, which stops a bad one from wasting the device. It does not
/// run out while one prefetch in three is used. A predictor that has spent it still earns one page for every
/// 64 accesses, so that it can recover. It starts empty.
class Allowance {
 public:
  bool spent() const { return credit_ < kCost; }
  /// Pays for one page. Requires that the allowance is not spent.
  void spend() {
    assert(!spent());
    credit_ -= kCost;
  }
  /// Raises the allowance to `pages`, if it is lower.
  void top_up_to(uint64_t pages) { credit_ = std::max(credit_, kCost * pages); }

  /// Earns credit for one access, and then caps the allowance at `most_pages`.
  void on_access(bool used_a_prefetch, uint64_t most_pages) {
    credit_ = std::min(credit_ + (used_a_prefetch ? 3 * kCost : 1), kCost * most_pages);
  }

 private:
  static constexpr uint64_t kCost = 64;

  uint64_t credit_ = 0;
};

}  // namespace pagecast
