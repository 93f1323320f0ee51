// MARK (Fiat et al., 1991): an access marks its page, the victim is a random unmarked one, and a miss
// that finds all marked starts a phase by unmarking them.
//
// MARK&PREDICT ("Paging with Succinct Predictions", Antoniadis et al., ICML 2023, Algorithm 2) draws
// first from the unmarked pages that are predicted not to be needed in this phase.

#include "policy/abilities.hpp"
#include "policy/evict/evictors.hpp"
#include "policy/frame_sets.hpp"

namespace pagecast {
namespace {

class Mark : public Evictor {
 public:
  explicit Mark(uint64_t seed) : random_(seed) {}

  void resize(uint32_t capacity) override { sets_.reserve(capacity); }
  void on_insert(FrameId frame, const Access& access) override { on_hit(frame, access); }
  void on_hit(FrameId frame, const Access& /*access*/) override { sets_.put(frame, kMarked); }
  void on_remove(FrameId frame, Removal /*why*/) override { sets_.put(frame, FrameSets<4>::kNone); }

  FrameId choose_victim(const Access& /*incoming*/) override {
    if (sets_.empty(0) && sets_.empty(kUnneeded)) {
      sets_.move_all(kMarked, 0);
      sets_.move_all(kMarked | kUnneeded, kUnneeded);
    }
    return sets_.draw(sets_.empty(kUnneeded) ? 0 : kUnneeded, random_);
  }

 protected:
  // The bits of a set's number.
  static constexpr uint32_t kUnneeded = 1;
  static constexpr uint32_t kMarked = 2;

  FrameSets<4>& sets() { return sets_; }

 private:
  FrameSets<4> sets_;
  Random random_;
};

class MarkPredict final : public Mark, public ability::HintListener {
 public:
  using Mark::Mark;

  void on_hit(FrameId frame, const Access& access) override {
    sets().put(frame, kMarked | bit_of(access.hint));
  }

  void on_hint(FrameId frame, const Hint& hint, SourceId /*source*/) override {
    sets().put(frame, (sets().set_of(frame) & kMarked) | bit_of(hint));
  }

 private:
  static uint32_t bit_of(const Hint& hint) { return hint.not_next_phase || hint.useless() ? kUnneeded : 0; }
};

}  // namespace

std::unique_ptr<Evictor> make_mark(uint64_t seed) { return std::make_unique<Mark>(seed); }

std::unique_ptr<Evictor> make_mark_predict(uint64_t seed) { return std::make_unique<MarkPredict>(seed); }

}  // namespace pagecast
