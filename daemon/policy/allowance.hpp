#pragma once

#include <algorithm>
#include <cstdint>

namespace pagecast {

/// How many pages one adviser may prefetch. It lasts while one prefetch in three is used. An adviser
/// that has spent it is tried again with a page for every 64 accesses.
class Allowance {
 public:
  bool spent() const { return credit_ < kCost; }
  void spend() { credit_ -= kCost; }
  void top_up_to(uint64_t pages) { credit_ = std::max(credit_, kCost * pages); }

  void on_access(bool used_a_prefetch, uint64_t most_pages) {
    credit_ = std::min(credit_ + (used_a_prefetch ? 3 * kCost : 1), kCost * most_pages);
  }

 private:
  static constexpr uint64_t kCost = 64;

  uint64_t credit_ = 0;
};

}  // namespace pagecast
