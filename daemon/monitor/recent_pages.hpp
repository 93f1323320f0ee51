#pragma once

#include <utility>
#include <vector>

#include "common/hash.hpp"

namespace pagecast {

/// Tells roughly whether a page is among the last so many that were seen, in two bytes for each.
class RecentPages {
 public:
  explicit RecentPages(size_t pages) : tags_(pages) {}

  /// Takes a page's id, and returns whether it was recent.
  bool see(uint64_t page) {
    const uint64_t hash = mix(page);
    const auto tag = static_cast<uint16_t>(hash >> 48 | 1);
    return std::exchange(tags_[hash % tags_.size()], tag) == tag;
  }

 private:
  std::vector<uint16_t> tags_;
};

}  // namespace pagecast
