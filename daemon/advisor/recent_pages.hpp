#pragma once

#include "common/hash.hpp"
#include "common/page.hpp"
#include "predict/math/lazy_array.hpp"

namespace pagecast::advisor {

/// The pages that were added last, up to a given number. It may forget some of them early.
class RecentPages {
 public:
  explicit RecentPages(uint32_t pages) : horizon_(pages), slots_(2 * size_t{pages} + kGroup) {}

  bool contains(PageId page) const {
    const Slot& slot = slots_[slot_of(page)];
    return slot.tag == tag_of(page) && added_ - slot.added_at < horizon_;
  }

  void add(PageRun pages) {
    for (PageId page = pages.first; page != pages.end(); ++page) {
      added_ += contains(page) ? 0 : 1;
      slots_[slot_of(page)] = {tag_of(page), added_};
    }
  }

  void erase(PageRun pages) {
    for (PageId page = pages.first; page != pages.end(); ++page) {
      if (contains(page)) slots_[slot_of(page)] = {};
    }
  }

  void clear() { added_ += horizon_; }

 private:
  struct Slot {
    uint32_t tag;
    uint32_t added_at;
  };

  /// Neighbours share a cache line.
  static constexpr uint64_t kGroup = 8;

  size_t slot_of(PageId page) const {
    return scale_hash(mix(page / kGroup), slots_.size() - kGroup + 1) + page % kGroup;
  }

  uint32_t horizon_;
  LazyArray<Slot> slots_;
  uint32_t added_ = 0;  // it wraps
};

}  // namespace pagecast::advisor
