#pragma once

#include <vector>

#include "base/random.hpp"
#include "common/page.hpp"

namespace pagecast::test {

inline constexpr double kBestAccuracy = 0.8;
inline constexpr uint64_t kSourceSymbols = 8;

/// Symbols from 1 to 8. The last `order` of them (0 to 2) fix a favourite, which comes with chance
/// kBestAccuracy; otherwise the one after it does. With `deltas`, the pages move by those symbols.
inline std::vector<PageId> markov_source(size_t length, int order, bool deltas, uint64_t seed,
                                         uint64_t law = 0) {
  Random random(seed);
  std::vector<PageId> pages;
  uint64_t last = 0;
  uint64_t before = 0;
  for (PageId page = 0; pages.size() < length;) {
    const uint64_t favourite = law + (order > 0 ? 3 * last + 1 : 0) + (order > 1 ? before : 0);
    before = last;
    last = (favourite + (random.chance(kBestAccuracy) ? 0 : 1)) % kSourceSymbols;
    pages.push_back(page = (deltas ? page : 0) + last + 1);
  }
  return pages;
}

}  // namespace pagecast::test
