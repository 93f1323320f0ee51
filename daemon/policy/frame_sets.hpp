#pragma once

#include <array>
#include <cassert>
#include <cstddef>
#include <vector>

#include "base/random.hpp"
#include "common/page.hpp"

namespace pagecast {

/// A few disjoint sets of frames, from each of which one can be drawn at random.
template <size_t Count>
class FrameSets {
 public:
  static constexpr uint32_t kNone = Count;

  void reserve(size_t frames) {
    if (frames > places_.size()) places_.resize(frames);
  }

  uint32_t set_of(FrameId frame) const { return places_[frame].set; }
  bool empty(uint32_t set) const { return members_[set].empty(); }
  const std::vector<FrameId>& members(uint32_t set) const { return members_[set]; }
  /// Requires a set that is not empty.
  FrameId draw(uint32_t set, Random& random) const {
    assert(!empty(set));
    return members_[set][random.below(members_[set].size())];
  }

  /// Takes the frame out of its set, if any, and puts it in this one, unless that is kNone.
  void put(FrameId frame, uint32_t set) {
    Place& place = places_[frame];
    if (place.set == set) return;
    if (place.set != kNone) {
      std::vector<FrameId>& old = members_[place.set];
      places_[old.back()].index = place.index;
      old[place.index] = old.back();
      old.pop_back();
    }
    place.set = set;
    if (set == kNone) return;
    place.index = static_cast<uint32_t>(members_[set].size());
    members_[set].push_back(frame);
  }

  void move_all(uint32_t from, uint32_t to) {
    while (!empty(from)) put(members_[from].back(), to);
  }

 private:
  struct Place {
    uint32_t set = kNone;
    uint32_t index = 0;
  };

  std::array<std::vector<FrameId>, Count> members_;
  std::vector<Place> places_;
};

}  // namespace pagecast
