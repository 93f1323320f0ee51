#pragma once

#include <vector>

#include "base/frame_list.hpp"
#include "base/page_map.hpp"

namespace pagecast {

/// The ids of pages that have left the cache, oldest first.
class GhostList {
 public:
  uint32_t size() const { return list_.size; }
  bool contains(PageId page) const { return slots_.contains(page); }

  /// Requires that the page is not in the list.
  void push(PageId page) {
    if (spare_.empty()) {
      links_.reserve(pages_.size() + 1);
      links_.push(spare_, static_cast<FrameId>(pages_.size()));
      pages_.push_back(page);
    }
    const FrameId slot = spare_.newest;
    links_.move(spare_, list_, slot);
    pages_[slot] = page;
    slots_.emplace(page, slot);
  }

  /// Whether it was there.
  bool erase(PageId page) {
    const auto found = slots_.find(page);
    if (found == slots_.end()) return false;
    links_.move(list_, spare_, found->second);
    slots_.erase(found);
    return true;
  }

  /// Forgets the oldest pages until at most `limit` are left.
  void trim(uint32_t limit) {
    while (list_.size > limit) erase(pages_[list_.oldest]);
  }

 private:
  PageMap<FrameId> slots_;
  std::vector<PageId> pages_;
  FrameLinks links_;
  FrameList list_;
  FrameList spare_;
};

}  // namespace pagecast
