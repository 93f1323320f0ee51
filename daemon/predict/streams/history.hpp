#pragma once

#include <algorithm>
#include <bit>
#include <cassert>
#include <utility>

#include "common/hash.hpp"
#include "common/preload_line.hpp"
#include "predict/math/lazy_array.hpp"
#include "trace/access.hpp"

namespace pagecast {

/// A ring of the latest requests to all files, with an index of where each first page last occurred. It lets
/// a stream repeat an order that has been read before.
class RequestHistory {
 public:
  /// Counts requests from 1, and wraps.
  using Position = uint32_t;

  struct [[gnu::packed, gnu::aligned(4)]] Entry {
    PageId first;
    uint16_t pages;
    uint16_t source : 14;
    uint16_t foreseen : 2;  ///< how well the history predicted this request, from 0 to 3
  };

  /// Remembers the latest `requests` requests. Requires a power of two.
  explicit RequestHistory(size_t requests)
      : entries_(requests, Filled::in_order), latest_(std::min(requests, kFirstSlots)) {
    assert(std::has_single_bit(requests));
  }

  /// Appends a request, and returns the position of the latest one whose first page had the same hash. Use
  /// `has` to learn whether that was really the same page.
  Position add(PageRun request, SourceId source, uint32_t foreseen) {
    if (end_ == latest_.size() && end_ < entries_.size()) grow_index();
    const Position before = std::exchange(latest_[slot_of(request.first)], ++end_);
    entries_[end_ & (entries_.size() - 1)] = {
        request.first, static_cast<uint16_t>(std::min<uint64_t>(request.count, UINT16_MAX)),
        static_cast<uint16_t>(source & 0x3fff), static_cast<uint16_t>(foreseen & 3)};
    return before;
  }

  /// Whether the request at `position` is still remembered and starts at page `first`.
  bool has(Position position, PageId first) const { return holds(position) && at(position).first == first; }

  /// The position of the same source's next request, or 0 if none is among the 64 that follow.
  Position after(Position position) const {
    constexpr Position kMostOthers = 64;
    if (!holds(position)) return 0;
    for (Position next = position + 1; next - position <= kMostOthers && next != end_ + 1; ++next) {
      if (at(next).source == at(position).source) return next;
    }
    return 0;
  }

  const Entry& at(Position position) const { return entries_[position & (entries_.size() - 1)]; }
  uint32_t age(Position position) const { return end_ - position; }
  void preload(PageId first) const { preload_line(&latest_[slot_of(first)]); }

 private:
  static constexpr size_t kFirstSlots = 1 << 16;

  /// The index is touched all over, so it starts small. Under a tight limit, its memory is taken from the
  /// cache.
  void grow_index() {
    latest_ = LazyArray<Position>(2 * latest_.size());
    for (Position position = 1; position <= end_; ++position) latest_[slot_of(at(position).first)] = position;
  }

  bool holds(Position position) const { return position != 0 && age(position) < entries_.size(); }
  size_t slot_of(PageId first) const { return (mix(first / 16) + first % 16) & (latest_.size() - 1); }

  LazyArray<Entry> entries_;  // a power of two
  LazyArray<Position> latest_;
  Position end_ = 0;
};

}  // namespace pagecast
