#pragma once

#include <absl/container/btree_set.h>

#include <vector>

#include "base/frame_list.hpp"
#include "trace/access.hpp"

namespace pagecast {

/// The frames that have hints, in the order in which those say that they should leave:
///  1. pages to discard, oldest hint first;
///  2. pages not needed in the next phase;
///  3. the page whose predicted use is furthest from now. Distance counts both ways, so a prediction that
///     failed to come true expires.
class HintOrder {
 public:
  enum class Kind : uint8_t { unhinted, expected, not_next_phase, discard };

  static Kind kind_of(const Hint& hint);

  void reserve(size_t frames);
  /// Replaces the frame's hint. An empty one takes it out.
  void set_hint(FrameId frame, const Hint& hint);
  Kind kind(FrameId frame) const { return entries_[frame].kind; }

  /// The first of groups 1 and 2, or kNoFrame.
  FrameId unwanted() const { return discards_.empty() ? not_next_phase_.oldest : discards_.oldest; }
  /// The first of group 3, if it is more than `distance` from now; or kNoFrame. It is not const only because
  /// the group is sorted on demand.
  FrameId further_than(int64_t distance, Time now);

 private:
  struct Entry {
    Time next_use = 0;
    Kind kind = Kind::unhinted;
    bool awaits_sorting = false;
  };

  std::vector<Entry> entries_;
  absl::btree_set<std::pair<Time, FrameId>> expected_;
  std::vector<FrameId> unsorted_;
  FrameLinks links_;
  FrameList discards_;
  FrameList not_next_phase_;
};

}  // namespace pagecast
