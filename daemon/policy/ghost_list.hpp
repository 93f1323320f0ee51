#pragma once

#include <optional>
#include <vector>

#include "base/frame_list.hpp"
#include "base/page_map.hpp"

namespace pagecast {

/// Pages that have left the cache, oldest first, each with a number of the evictor's choosing.
class GhostList {
 public:
  uint32_t size() const { return list_.size; }
  bool contains(PageId page) const { return slots_.contains(page); }
  void warm(PageId page) const { slots_.prefetch(page); }

  /// Does nothing if the page is in the list.
  void push(PageId page, uint64_t value = 0) {
    if (spare_.empty()) {
      links_.reserve(ghosts_.size() + 1);
      links_.push(spare_, static_cast<FrameId>(ghosts_.size()));
      ghosts_.emplace_back();
      make_roomy(slots_, ghosts_.size());
    }
    const FrameId slot = spare_.newest;
    if (!slots_.emplace(page, slot).second) return;
    links_.move(spare_, list_, slot);
    ghosts_[slot] = {page, value};
  }

  /// Removes the page and returns its number, if it is there.
  std::optional<uint64_t> take(PageId page) {
    const auto found = slots_.find(page);
    if (found == slots_.end()) return {};
    const FrameId slot = found->second;
    links_.move(list_, spare_, slot);
    slots_.erase(found);
    return ghosts_[slot].value;
  }

  /// Forgets the oldest pages until at most `limit` are left.
  void trim(uint64_t limit) {
    while (list_.size > limit) take(ghosts_[list_.oldest].page);
  }

 private:
  struct Ghost {
    PageId page = 0;
    uint64_t value = 0;
  };

  PageMap<FrameId> slots_;
  std::vector<Ghost> ghosts_;
  FrameLinks links_;
  FrameList list_;
  FrameList spare_;
};

}  // namespace pagecast
