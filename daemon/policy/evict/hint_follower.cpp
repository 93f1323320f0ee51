// Eviction by hints, over a base evictor that chooses among the pages with no hint. A page with a predicted
// use goes first only if that is further from now than the base's victim has been idle, and than a
// cacheful of accesses. With a true next use on every access this is Belady's rule.

#include <algorithm>
#include <utility>

#include "policy/abilities.hpp"
#include "policy/evict/evictors.hpp"
#include "policy/hint_order.hpp"

namespace pagecast {
namespace {

class HintFollower final : public EvictorWrapper, public ability::HintListener {
 public:
  explicit HintFollower(std::unique_ptr<Evictor> base) : base_(std::move(base)) {}

  void resize(uint32_t capacity) override {
    capacity_ = capacity;
    if (capacity > entries_.size()) entries_.resize(capacity);
    hints_.reserve(capacity);
    base_->resize(capacity);
  }

  void on_insert(FrameId frame, const Access& access) override {
    entries_[frame].page = access.page;
    entries_[frame].last_access = access.time;
    give_to_base(frame, access);
    hints_.set_hint(frame, access.hint);
  }

  void on_hit(FrameId frame, const Access& access) override {
    entries_[frame].last_access = access.time;
    if (entries_[frame].in_base) base_->on_hit(frame, access);
    on_hint(frame, access.hint, access.source);
  }

  void on_hint(FrameId frame, const Hint& hint, SourceId /*source*/) override {
    hints_.set_hint(frame, hint);
    const Entry& entry = entries_[frame];
    if (hint.empty() && !entry.in_base) give_to_base(frame, {.page = entry.page, .time = entry.last_access});
  }

  void on_remove(FrameId frame, Removal why) override {
    if (entries_[frame].in_base) take_from_base(frame, frame == base_victim_ ? why : Removal::dropped);
    hints_.set_hint(frame, {});
  }

  FrameId choose_victim(const Access& incoming) override {
    base_victim_ = kNoFrame;
    if (hints_.unwanted() != kNoFrame) return hints_.unwanted();
    while (in_base_ > 0 && base_victim_ == kNoFrame) {
      const FrameId frame = base_->choose_victim(incoming);
      if (hints_.kind(frame) == HintOrder::Kind::unhinted) {
        base_victim_ = frame;
      } else {
        take_from_base(frame, Removal::dropped);
      }
    }
    if (base_victim_ == kNoFrame) return hints_.further_than(-1, incoming.time);
    const Time idle = std::max<Time>(incoming.time - entries_[base_victim_].last_access, capacity_);
    const FrameId far = hints_.further_than(static_cast<int64_t>(idle), incoming.time);
    return far == kNoFrame ? base_victim_ : far;
  }

  Parts parts() override { return {.driven = {base_.get()}}; }

 private:
  struct Entry {
    PageId page = 0;
    Time last_access = 0;
    /// A hinted page stays in the base until chosen there, so that it keeps its history.
    bool in_base = false;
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

  std::unique_ptr<Evictor> base_;
  std::vector<Entry> entries_;
  HintOrder hints_;
  FrameId base_victim_ = kNoFrame;
  uint32_t in_base_ = 0;
  uint32_t capacity_ = 0;
};

}  // namespace

std::unique_ptr<Evictor> make_hint_follower(std::unique_ptr<Evictor> base) {
  return std::make_unique<HintFollower>(std::move(base));
}

}  // namespace pagecast
