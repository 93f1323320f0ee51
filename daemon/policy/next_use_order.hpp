#pragma once

#include <absl/container/btree_set.h>

#include <cassert>
#include <tuple>
#include <vector>

#include "trace/access.hpp"

namespace pagecast {

/// Frames by predicted next use. Discards count as furthest and pages with no prediction as next
/// furthest; ties go to the one that was predicted first, so that without predictions this is LRU.
class NextUseOrder {
 public:
  void reserve(size_t frames) {
    if (frames > keys_.size()) keys_.resize(frames);
  }

  /// Sets the frame's prediction. Requires that the frame is not in the order.
  void predict(FrameId frame, const Hint& hint) {
    assert(!order_.contains(keys_[frame]));
    const Time next_use = hint.discard ? kNever : (hint.next_use == 0 ? kNever - 1 : hint.next_use);
    keys_[frame] = {kNever - next_use, ++predictions_, frame};
  }

  /// Adds the frame under its latest prediction.
  void insert(FrameId frame) { order_.insert(keys_[frame]); }
  void erase(FrameId frame) { order_.erase(keys_[frame]); }
  /// Requires an order that is not empty.
  FrameId furthest() const {
    assert(!order_.empty());
    return std::get<FrameId>(*order_.begin());
  }

 private:
  using Key = std::tuple<Time, uint64_t, FrameId>;

  absl::btree_set<Key> order_;
  std::vector<Key> keys_;
  uint64_t predictions_ = 0;
};

}  // namespace pagecast
