// Runs two evictors on shadow caches and follows one of them lazily: the victim is a page that the
// followed shadow does not hold, so changing over costs at most a cacheful of misses.
//
// The deterministic form (Fiat et al., 1991) follows whichever has missed less, and misses at most
// twice as often as the better one, plus k. The randomized form (Blum and Burch, 2000) follows each
// with a chance that shrinks by a constant factor with every miss of its own.

#include <array>
#include <cmath>
#include <optional>

#include "base/frame_list.hpp"
#include "base/page_map.hpp"
#include "base/random.hpp"
#include "policy/abilities.hpp"
#include "policy/engine.hpp"
#include "policy/evict/evictors.hpp"

namespace pagecast {
namespace {

/// One evictor's own cache, and which frames of the real cache hold pages that it does not.
class Shadow final : private Backend {
 public:
  Shadow(std::unique_ptr<Evictor> evictor, const PageMap<FrameId>& real)
      : real_(real), engine_({std::move(evictor)}, *this, 0) {}

  void resize(uint32_t capacity) {
    links_.reserve(capacity);
    is_absent_.resize(capacity);
    engine_.resize(capacity);
  }

  Evictor& evictor() { return engine_.evictor(); }

  /// Plays an access or a prefetch, and returns whether it was an access that missed.
  bool access(Access access) {
    access.returning = false;
    if (access.prefetch && engine_.find(access.page) != kNoFrame) return false;
    engine_.set_now(access.time - 1);
    return !engine_.access(access).hit && !access.prefetch;
  }

  void hint(PageId page, const Hint& hint, SourceId source) { engine_.hint(page, hint, source); }
  void forget(FrameId real_frame) { set_absent(real_frame, false); }
  /// The real frame whose page it gave up first, or kNoFrame.
  FrameId absent() const { return absent_.oldest; }

 private:
  void fetch(FrameId /*frame*/, const Access& access) override { mirror(access.page, false); }
  void evict(FrameId /*frame*/, PageId page, bool /*wasted*/, SourceId /*source*/) override {
    mirror(page, true);
  }

  void mirror(PageId page, bool absent) {
    if (const auto found = real_.find(page); found != real_.end()) set_absent(found->second, absent);
  }

  void set_absent(FrameId frame, bool absent) {
    if (is_absent_[frame] == absent) return;
    is_absent_[frame] = absent;
    absent ? links_.push(absent_, frame) : links_.erase(absent_, frame);
  }

  const PageMap<FrameId>& real_;
  FrameLinks links_;
  FrameList absent_;
  std::vector<bool> is_absent_;
  Engine engine_;
};

class Combined final : public EvictorWrapper, public ability::HintListener {
 public:
  Combined(std::unique_ptr<Evictor> first, std::unique_ptr<Evictor> second, std::optional<Random> random)
      : shadows_{{{std::move(first), frames_}, {std::move(second), frames_}}}, random_(random) {
    if (random_) followed_ = random_->below(2);
  }

  Parts parts() override {
    return {.driven = {recency_.get()}, .in_own_engine = {&shadows_[0].evictor(), &shadows_[1].evictor()}};
  }

  void resize(uint32_t capacity) override {
    capacity_ = capacity;
    pages_.resize(capacity);
    recency_->resize(capacity);
    for (Shadow& shadow : shadows_) shadow.resize(capacity);
  }

  void on_insert(FrameId frame, const Access& access) override {
    advance(access);
    advanced_for_.reset();
    frames_[pages_[frame] = access.page] = frame;
    recency_->on_insert(frame, access);
  }

  void on_hit(FrameId frame, const Access& access) override {
    advance(access);
    recency_->on_hit(frame, access);
  }

  void on_hint(FrameId frame, const Hint& hint, SourceId source) override {
    for (Shadow& shadow : shadows_) shadow.hint(pages_[frame], hint, source);
  }

  void on_remove(FrameId frame, Removal why) override {
    for (Shadow& shadow : shadows_) shadow.forget(frame);
    frames_.erase(pages_[frame]);
    recency_->on_remove(frame, why);
  }

  FrameId choose_victim(const Access& incoming) override {
    advance(incoming);
    // Only while frames are held can the shadow have every page that is left.
    const FrameId absent = shadows_[followed_].absent();
    return absent != kNoFrame ? absent : recency_->choose_victim(incoming);
  }

 private:
  /// Shows the access to both shadows, once however often it is asked.
  void advance(const Access& access) {
    const auto identity = std::pair(access.page, access.time);
    if (std::exchange(advanced_for_, identity) == identity) return;
    const int64_t lead_before = lead();
    for (size_t i = 0; i < 2; ++i) misses_[i] += shadows_[i].access(access) ? 1 : 0;
    if (lead() >= lead_before) return;
    const bool change = random_ ? !random_->chance(share(lead()) / share(lead_before)) : lead() < 0;
    if (change) followed_ = 1 - followed_;
  }

  /// How many fewer misses the followed one has had.
  int64_t lead() const { return misses_[1 - followed_] - misses_[followed_]; }

  /// The chance of following one that has this lead. Each miss costs it a quarter of 1/k in weight:
  /// faster would change over too often, and slower would take too long to.
  double share(int64_t lead) const {
    return 1 / (1 + std::exp(-static_cast<double>(lead) / (4.0 * capacity_)));
  }

  PageMap<FrameId> frames_;
  std::vector<PageId> pages_;
  std::array<Shadow, 2> shadows_;
  std::unique_ptr<Evictor> recency_ = make_lru();
  std::optional<Random> random_;
  std::optional<std::pair<PageId, Time>> advanced_for_;
  std::array<int64_t, 2> misses_{};
  size_t followed_ = 0;
  uint32_t capacity_ = 0;
};

}  // namespace

std::unique_ptr<Evictor> make_combined(std::unique_ptr<Evictor> first, std::unique_ptr<Evictor> second) {
  return std::make_unique<Combined>(std::move(first), std::move(second), std::nullopt);
}

std::unique_ptr<Evictor> make_combined_random(std::unique_ptr<Evictor> first, std::unique_ptr<Evictor> second,
                                              uint64_t seed) {
  return std::make_unique<Combined>(std::move(first), std::move(second), Random(seed));
}

}  // namespace pagecast
