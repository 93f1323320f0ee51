// Guard over BlindOracle (arXiv 2507.16242). A phase lasts until every page that was resident at its
// start has been accessed or evicted. A miss on a page evicted in this phase proves a prediction
// wrong: that page is guarded to the end of the phase, and a random untouched page makes room for it.
// Any other miss evicts the unguarded page predicted furthest away.

#include <algorithm>

#include "policy/abilities.hpp"
#include "policy/evict/evictors.hpp"
#include "policy/frame_sets.hpp"
#include "policy/ghost_list.hpp"
#include "policy/next_use_order.hpp"

namespace pagecast {
namespace {

class Guard final : public Evictor, public ability::HintListener {
 public:
  explicit Guard(uint64_t seed) : random_(seed) {}

  void resize(uint32_t capacity) override {
    // A phase need never end, so what it remembers has a limit.
    memory_ = std::max<uint64_t>(4 * uint64_t{capacity}, 1 << 18);
    sets_.reserve(capacity);
    unguarded_.reserve(capacity);
    pages_.resize(capacity);
  }

  void on_insert(FrameId frame, const Access& access) override {
    pages_[frame] = access.page;
    sets_.put(frame, evicted_.take(access.page) ? kGuarded : kTouched);
    evicted_.trim(memory_);
    enqueue(frame, access.hint);
  }

  void on_hit(FrameId frame, const Access& access) override {
    if (sets_.set_of(frame) == kUntouched) sets_.put(frame, kTouched);
    on_hint(frame, access.hint, access.source);
  }

  void on_hint(FrameId frame, const Hint& hint, SourceId /*source*/) override {
    unguarded_.erase(frame);
    enqueue(frame, hint);
  }

  void on_remove(FrameId frame, Removal why) override {
    unguarded_.erase(frame);
    sets_.put(frame, FrameSets<3>::kNone);
    if (why == Removal::evicted) evicted_.push(pages_[frame]);
  }

  FrameId choose_victim(const Access& incoming) override {
    if (sets_.empty(kUntouched)) {
      for (const FrameId frame : sets_.members(kGuarded)) unguarded_.insert(frame);
      sets_.move_all(kGuarded, kUntouched);
      sets_.move_all(kTouched, kUntouched);
      evicted_.trim(0);
    }
    return evicted_.contains(incoming.page) ? sets_.draw(kUntouched, random_) : unguarded_.furthest();
  }

 private:
  enum Set : uint32_t { kUntouched, kTouched, kGuarded };

  void enqueue(FrameId frame, const Hint& hint) {
    unguarded_.predict(frame, hint);
    if (sets_.set_of(frame) != kGuarded) unguarded_.insert(frame);
  }

  FrameSets<3> sets_;
  NextUseOrder unguarded_;
  GhostList evicted_;  // in this phase
  std::vector<PageId> pages_;
  Random random_;
  uint64_t memory_ = 0;
};

}  // namespace

std::unique_ptr<Evictor> make_guard(uint64_t seed) { return std::make_unique<Guard>(seed); }

}  // namespace pagecast
