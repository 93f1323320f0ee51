#include "policy/hint_order.hpp"

#include <algorithm>
#include <utility>

namespace pagecast {

HintOrder::Kind HintOrder::kind_of(const Hint& hint) {
  if (hint.useless()) return Kind::discard;
  if (hint.next_use != 0) return Kind::expected;
  return hint.not_next_phase ? Kind::not_next_phase : Kind::unhinted;
}

void HintOrder::reserve(size_t frames) {
  if (frames > entries_.size()) entries_.resize(frames);
  links_.reserve(frames);
}

void HintOrder::set_hint(FrameId frame, const Hint& hint) {
  Entry& entry = entries_[frame];
  if (entry.kind == Kind::discard) links_.erase(discards_, frame);
  if (entry.kind == Kind::not_next_phase) links_.erase(not_next_phase_, frame);
  if (entry.kind == Kind::expected && !entry.awaits_sorting) expected_.erase({entry.next_use, frame});
  entry.kind = kind_of(hint);
  entry.next_use = hint.next_use;
  if (entry.kind == Kind::discard) links_.push(discards_, frame);
  if (entry.kind == Kind::not_next_phase) links_.push(not_next_phase_, frame);
  if (entry.kind == Kind::expected && !std::exchange(entry.awaits_sorting, true)) unsorted_.push_back(frame);
}

FrameId HintOrder::further_than(int64_t distance, Time now) {
  // Put off until the order matters: most predictions are replaced before then.
  for (const FrameId frame : unsorted_) {
    Entry& entry = entries_[frame];
    entry.awaits_sorting = false;
    if (entry.kind == Kind::expected) expected_.emplace(entry.next_use, frame);
  }
  unsorted_.clear();
  if (expected_.empty()) return kNoFrame;
  const auto [earliest, most_overdue] = *expected_.begin();
  const auto [latest, furthest] = *expected_.rbegin();
  const Time late_by = now - std::min(now, earliest);
  const Time ahead_by = latest - std::min(now, latest);
  if (std::cmp_less_equal(std::max(late_by, ahead_by), distance)) return kNoFrame;
  return late_by > ahead_by ? most_overdue : furthest;
}

}  // namespace pagecast
