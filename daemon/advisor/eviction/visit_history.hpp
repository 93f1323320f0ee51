#pragma once

#include <algorithm>

#include "base/page_map.hpp"
#include "trace/access.hpp"

namespace pagecast::advisor {

/// The past of one extent, resident or not.
struct Visits {
  Time last = 0;
  std::array<uint32_t, 2> gaps{};  ///< between its last three visits, the latest first; 0 if there was none
  uint8_t pages = 0;               ///< read in the last visit
  uint8_t run = 0;                 ///< extents that were visited in order just before it
  bool dropped = false;            ///< by choice, since the last visit
  bool alternates = false;         ///< between two gaps, as for a reader that goes back and forth

  void add(Time gap) {
    const auto error = [gap](Time guess) { return std::max(gap, guess) - std::min(gap, guess); };
    alternates = gaps[1] != 0 && 4 * error(gaps[1]) < error(gaps[0]);
    gaps = {static_cast<uint32_t>(std::min<Time>(gap, UINT32_MAX)), gaps[0]};
  }

  /// Returns the time until the next visit, or 0 if it is not known. It errs short, which keeps an extent.
  Time distance() const {
    if (alternates) return gaps[1];
    return gaps[1] == 0 ? gaps[0] : std::min(gaps[0], gaps[1]);
  }
};

/// Remembers the most recently visited extents: at least as many as its limit, and at most twice that.
class VisitHistory {
 public:
  void set_limit(size_t extents) { limit_ = extents; }

  /// Returns null if the extent is not remembered. The result is valid until the next `get`.
  const Visits* find(PageId extent) const {
    for (const PageMap<Visits>* generation : {&young_, &old_}) {
      if (const auto found = generation->find(extent); found != generation->end()) return &found->second;
    }
    return nullptr;
  }

  /// Returns the extent's record, which is empty if it is new. It is valid until the next `get`.
  Visits& get(PageId extent) {
    if (const auto found = young_.find(extent); found != young_.end()) return found->second;
    const Visits* earlier = find(extent);
    const Visits visits = earlier == nullptr ? Visits() : *earlier;
    if (young_.size() >= limit_) old_ = std::exchange(young_, {});
    return young_[extent] = visits;
  }

 private:
  PageMap<Visits> young_;
  PageMap<Visits> old_;
  size_t limit_ = 0;
};

}  // namespace pagecast::advisor
