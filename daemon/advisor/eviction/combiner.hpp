#pragma once

#include <set>

#include "base/page_map.hpp"
#include "trace/access.hpp"

namespace pagecast::advisor {

/// Plays a sample of the visits to extents through two imagined caches: one in the kernel's own order, and
/// one that follows the predictions. Predictions are followed only while theirs has not missed more, which is
/// the combiner of Wei's "Better and Simpler Learning-Augmented Online Caching". The count is bounded on both
/// sides, so that a change is followed after at most as many misses as the memory holds.
class Combiner {
 public:
  /// `extents` is what the kernel has room for.
  void set_capacity(uint64_t extents);
  /// `next` is when the extent is expected again, kNever if that is not known, and 0 if the predictions would
  /// leave it to the kernel.
  void on_visit(PageId extent, Time now, Time next);
  /// Counts misses of the kernel's order that the visits do not show, in extents.
  void credit(double extents) { add(extents); }

  bool follows_predictions() const { return lead_ > -capacity_ / 16; }

 private:
  /// Evicts the extent that is expected last, or else the one that was used longest ago.
  class Shadow {
   public:
    /// Returns whether it was a hit.
    bool visit(PageId extent, Time now, Time next, size_t capacity);

   private:
    struct Entry {
      Time used = 0;
      Time next = 0;
    };

    void erase(PageId extent);

    PageMap<Entry> entries_;
    std::set<std::pair<Time, PageId>> by_use_;
    std::set<std::tuple<Time, Time, PageId>> by_next_;
  };

  void add(double misses) { lead_ = std::clamp(lead_ + misses, -capacity_ / 8, capacity_); }

  Shadow kernel_;
  Shadow predicted_;
  double capacity_ = 1;
  uint64_t one_in_ = 1;
  double lead_ = 0;  // the kernel's misses, less those of the predictions
};

}  // namespace pagecast::advisor
