// Eviction by hints, over a base evictor that rules the pages nobody has spoken for. In order:
//  1. pages to discard, oldest hint first;
//  2. pages not needed in the next phase;
//  3. the page whose predicted use is furthest from now, if that is further than the base's victim
//     has been idle. Distance counts both ways, so a prediction that failed to come true expires;
//  4. the base's victim.
// With a true next use on every access this is Belady's rule.

#include <absl/container/btree_set.h>

#include <algorithm>
#include <utility>

#include "base/frame_list.hpp"
#include "base/warm.hpp"
#include "policy/evict/evictors.hpp"

namespace pagecast {
namespace {

class HintFollower final : public Evictor {
 public:
  explicit HintFollower(std::unique_ptr<Evictor> base) : base_(std::move(base)) {}

  void resize(uint32_t capacity) override {
    capacity_ = capacity;
    if (capacity > entries_.size()) entries_.resize(capacity);
    links_.reserve(capacity);
    base_->resize(capacity);
  }

  void on_insert(FrameId frame, const Access& access) override {
    entries_[frame].page = access.page;
    entries_[frame].last_access = access.time;
    give_to_base(frame, access);
    file(frame, access.hint);
  }

  void on_hit(FrameId frame, const Access& access) override {
    entries_[frame].last_access = access.time;
    if (entries_[frame].in_base) base_->on_hit(frame, access);
    on_hint(frame, access.hint);
  }

  void on_hint(FrameId frame, const Hint& hint) override {
    unfile(frame);
    file(frame, hint);
    const Entry& entry = entries_[frame];
    if (entry.kind == Kind::unhinted && !entry.in_base) {
      give_to_base(frame, {.page = entry.page, .time = entry.last_access});
    }
  }

  void on_remove(FrameId frame, Removal why) override {
    if (entries_[frame].in_base) take_from_base(frame, frame == base_victim_ ? why : Removal::dropped);
    unfile(frame);
  }

  FrameId choose_victim(const Access& incoming) override {
    base_victim_ = kNoFrame;
    if (!discards_.empty()) return discards_.oldest;
    if (!not_next_phase_.empty()) return not_next_phase_.oldest;
    while (in_base_ > 0 && base_victim_ == kNoFrame) {
      const FrameId frame = base_->choose_victim(incoming);
      if (entries_[frame].kind == Kind::unhinted) {
        base_victim_ = frame;
      } else {
        take_from_base(frame, Removal::dropped);
      }
    }
    sort_expected();
    if (expected_.empty()) return base_victim_;

    const Time now = incoming.time;
    const auto [earliest, most_overdue] = *expected_.begin();
    const auto [latest, furthest] = *expected_.rbegin();
    const Time late_by = now - std::min(now, earliest);
    const Time ahead_by = latest - std::min(now, latest);
    if (base_victim_ != kNoFrame) {
      const Time idle = now - entries_[base_victim_].last_access;
      if (std::max(late_by, ahead_by) <= std::max<Time>(idle, capacity_)) return base_victim_;
    }
    return late_by > ahead_by ? most_overdue : furthest;
  }

  void warm(const Upcoming& upcoming) override {
    for (const FrameId frame : upcoming.hits) warm_line(&entries_[frame]);
    base_->warm(upcoming);
  }

  FrameId warm_victims() override { return base_->warm_victims(); }

 private:
  enum class Kind : uint8_t { unhinted, expected, not_next_phase, discard };

  struct Entry {
    PageId page = 0;
    Time last_access = 0;
    Time next_use = 0;
    Kind kind = Kind::unhinted;
    /// A hinted page stays in the base until chosen there, so that it keeps its history.
    bool in_base = false;
    bool awaits_sorting = false;
  };

  void give_to_base(FrameId frame, const Access& access) {
    base_->on_insert(frame, access);
    entries_[frame].in_base = true;
    ++in_base_;
  }

  void take_from_base(FrameId frame, Removal why) {
    base_->on_remove(frame, why);
    entries_[frame].in_base = false;
    --in_base_;
  }

  void file(FrameId frame, const Hint& hint) {
    Entry& entry = entries_[frame];
    if (hint.useless()) {
      entry.kind = Kind::discard;
      links_.push(discards_, frame);
    } else if (hint.next_use != 0) {
      entry.kind = Kind::expected;
      entry.next_use = hint.next_use;
      if (!std::exchange(entry.awaits_sorting, true)) unsorted_.push_back(frame);
    } else if (hint.not_next_phase) {
      entry.kind = Kind::not_next_phase;
      links_.push(not_next_phase_, frame);
    }
  }

  /// Put off until the order matters: most predictions are replaced before then.
  void sort_expected() {
    for (const FrameId frame : unsorted_) {
      Entry& entry = entries_[frame];
      entry.awaits_sorting = false;
      if (entry.kind == Kind::expected) expected_.emplace(entry.next_use, frame);
    }
    unsorted_.clear();
  }

  void unfile(FrameId frame) {
    Entry& entry = entries_[frame];
    if (entry.kind == Kind::discard) links_.erase(discards_, frame);
    if (entry.kind == Kind::not_next_phase) links_.erase(not_next_phase_, frame);
    if (entry.kind == Kind::expected && !entry.awaits_sorting) expected_.erase({entry.next_use, frame});
    entry.kind = Kind::unhinted;
  }

  std::unique_ptr<Evictor> base_;
  std::vector<Entry> entries_;
  absl::btree_set<std::pair<Time, FrameId>> expected_;
  std::vector<FrameId> unsorted_;
  FrameLinks links_;
  FrameList discards_;
  FrameList not_next_phase_;
  FrameId base_victim_ = kNoFrame;
  uint32_t in_base_ = 0;
  uint32_t capacity_ = 0;
};

}  // namespace

std::unique_ptr<Evictor> make_hint_follower(std::unique_ptr<Evictor> base) {
  return std::make_unique<HintFollower>(std::move(base));
}

}  // namespace pagecast
