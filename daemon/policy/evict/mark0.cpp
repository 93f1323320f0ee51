// MARK0 ("Paging with Succinct Predictions", Antoniadis et al., ICML 2023, Algorithm 1): a page
// predicted as a discard leaves straight after its access, and the others follow random marking. When
// a page that was evicted unmarked returns, another unmarked one leaves even if there is room.

#include <utility>

#include "base/page_map.hpp"
#include "policy/abilities.hpp"
#include "policy/evict/evictors.hpp"
#include "policy/frame_sets.hpp"

namespace pagecast {
namespace {

class Mark0 final : public Evictor, public ability::HintListener, public ability::EarlyEvictor {
 public:
  explicit Mark0(uint64_t seed) : random_(seed) {}

  void resize(uint32_t capacity) override {
    sets_.reserve(capacity);
    pages_.resize(capacity);
  }

  void on_insert(FrameId frame, const Access& access) override {
    const bool made_room = std::exchange(just_evicted_, false);
    if (evicted_unmarked_.erase(access.page) > 0 && !made_room && !sets_.empty(kUnmarked)) {
      const FrameId other = sets_.draw(kUnmarked, random_);
      evicted_unmarked_[pages_[other]] = true;
      sets_.put(other, kLeaving);
    }
    pages_[frame] = access.page;
    on_hit(frame, access);
  }

  void on_hit(FrameId frame, const Access& access) override {
    sets_.put(frame, access.hint.useless() ? kLeaving : kMarked);
  }

  void on_hint(FrameId frame, const Hint& hint, SourceId /*source*/) override {
    if (hint.useless()) sets_.put(frame, kLeaving);
  }

  void on_remove(FrameId frame, Removal why) override {
    just_evicted_ = why == Removal::evicted;
    if (just_evicted_ && sets_.set_of(frame) == kUnmarked) evicted_unmarked_[pages_[frame]] = true;
    sets_.put(frame, FrameSets<3>::kNone);
  }

  FrameId choose_victim(const Access& /*incoming*/) override {
    if (!sets_.empty(kLeaving)) return surplus();
    if (sets_.empty(kUnmarked)) {
      sets_.move_all(kMarked, kUnmarked);
      evicted_unmarked_.clear();
    }
    return sets_.draw(kUnmarked, random_);
  }

  FrameId surplus() const override {
    return sets_.empty(kLeaving) ? kNoFrame : sets_.members(kLeaving).back();
  }

 private:
  enum Set : uint32_t { kUnmarked, kMarked, kLeaving };

  FrameSets<3> sets_;
  std::vector<PageId> pages_;
  PageMap<bool> evicted_unmarked_;  // in this phase
  Random random_;
  bool just_evicted_ = false;
};

}  // namespace

std::unique_ptr<Evictor> make_mark0(uint64_t seed) { return std::make_unique<Mark0>(seed); }

}  // namespace pagecast
