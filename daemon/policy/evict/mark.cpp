// MARK (Fiat et al., 1991): an access marks its page, the victim is a random unmarked one, and a miss
// that finds all marked starts a phase by unmarking them.
//
// MARK&PREDICT ("Paging with Succinct Predictions", Antoniadis et al., ICML 2023, Algorithm 2) draws
// first from the unmarked pages that are predicted not to be needed in this phase.

#include "policy/evict/evictors.hpp"
#include "policy/frame_sets.hpp"

namespace pagecast {
namespace {

class Mark final : public Evictor {
 public:
  Mark(uint64_t seed, bool predicts) : random_(seed), predicts_(predicts) {}

  void resize(uint32_t capacity) override { sets_.reserve(capacity); }
  void on_insert(FrameId frame, const Access& access) override { on_hit(frame, access); }
  void on_hit(FrameId frame, const Access& access) override {
    sets_.put(frame, kMarked | bit_of(access.hint));
  }
  void on_hint(FrameId frame, const Hint& hint, SourceId /*source*/) override {
    sets_.put(frame, (sets_.set_of(frame) & kMarked) | bit_of(hint));
  }
  void on_remove(FrameId frame, Removal /*why*/) override { sets_.put(frame, FrameSets<4>::kNone); }

  FrameId choose_victim(const Access& /*incoming*/) override {
    if (sets_.empty(0) && sets_.empty(kUnneeded)) {
      sets_.move_all(kMarked, 0);
      sets_.move_all(kMarked | kUnneeded, kUnneeded);
    }
    return sets_.draw(sets_.empty(kUnneeded) ? 0 : kUnneeded, random_);
  }

 private:
  // The bits of a set's number.
  static constexpr uint32_t kUnneeded = 1;
  static constexpr uint32_t kMarked = 2;

  uint32_t bit_of(const Hint& hint) const {
    return predicts_ && (hint.not_next_phase || hint.useless()) ? kUnneeded : 0;
  }

  FrameSets<4> sets_;
  Random random_;
  bool predicts_;
};

}  // namespace

std::unique_ptr<Evictor> make_mark(uint64_t seed) { return std::make_unique<Mark>(seed, false); }

std::unique_ptr<Evictor> make_mark_predict(uint64_t seed) { return std::make_unique<Mark>(seed, true); }

}  // namespace pagecast
