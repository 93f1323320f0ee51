#pragma once

#include <cassert>
#include <optional>
#include <vector>

#include "base/page_index.hpp"

namespace pagecast {

/// Pages that have left the cache, oldest first, each with a number of the evictor's choosing.
class GhostList {
 public:
  uint32_t size() const { return size_; }
  bool contains(PageId page) const { return find(page) != PageIndex::kNone; }
  void preload(PageId page) const { index_.preload(page); }

  /// Requires that the page is not in the list.
  void push(PageId page, uint64_t value = 0) {
    assert(!contains(page));
    if (end_ - begin_ == ring_.size() || size_ == index_.room()) rebuild();
    const auto place = static_cast<uint32_t>(end_++ & (ring_.size() - 1));
    ring_[place] = {page, value, index_.insert(page, place)};
    ++size_;
  }

  /// Removes the page and returns its number, if it is there.
  std::optional<uint64_t> take(PageId page) {
    const uint32_t place = find(page);
    if (place == PageIndex::kNone) return {};
    erase(ring_[place]);
    return ring_[place].value;
  }

  /// Forgets the oldest pages until at most `limit` are left.
  void trim(uint64_t limit) {
    constexpr uint64_t kPreloadAhead = 8;
    for (; size_ > limit; ++begin_) {
      if (const Ghost& soon = at(begin_ + kPreloadAhead); soon.slot != kGone) index_.preload_slot(soon.slot);
      if (Ghost& oldest = at(begin_); oldest.slot != kGone) erase(oldest);
    }
  }

 private:
  static constexpr PageIndex::Slot kGone = UINT32_MAX;

  struct Ghost {
    PageId page = 0;
    uint64_t value = 0;
    PageIndex::Slot slot = kGone;
  };

  Ghost& at(uint64_t position) { return ring_[position & (ring_.size() - 1)]; }

  uint32_t find(PageId page) const {
    return index_.find(page, [&](uint32_t place) { return ring_[place].page == page; });
  }

  void erase(Ghost& ghost) {
    index_.erase(ghost.page, ghost.slot);
    ghost.slot = kGone;
    --size_;
  }

  /// Closes the gaps that `take` left, and makes room to grow.
  void rebuild() {
    GhostList larger;
    larger.index_ = PageIndex(uint64_t{size_} + size_ / 2 + 8);
    larger.ring_.resize(std::bit_ceil(larger.index_.room()));
    for (; begin_ != end_; ++begin_) {
      if (const Ghost& ghost = at(begin_); ghost.slot != kGone) larger.push(ghost.page, ghost.value);
    }
    *this = std::move(larger);
  }

  PageIndex index_;
  std::vector<Ghost> ring_;  // its size is a power of two
  uint64_t begin_ = 0;
  uint64_t end_ = 0;
  uint32_t size_ = 0;
};

}  // namespace pagecast
