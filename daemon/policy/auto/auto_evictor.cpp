#include "policy/auto/auto_evictor.hpp"
#include "policy/abilities.hpp"

#include "common/preload_line.hpp"
#include "policy/auto/hint_judge.hpp"

namespace pagecast {
namespace {

class AutoEvictor final : public Evictor,
                          public ability::AccessObserver,
                          public ability::GrowthAware,
                          public ability::Persistent,
                          public ability::Preloader,
                          public ability::HintListener,
                          public ability::VictimAppraiser,
                          public ability::ParkedHitListener {
 public:
  explicit AutoEvictor(FeatureGroup left_out) : model_(left_out) {}

  void resize(uint32_t capacity) override {
    capacity_ = capacity;
    occupants_.resize(std::max<size_t>(occupants_.size(), capacity));
    order_.resize(capacity);
    if (judge_) judge_->resize(capacity);
    expect_capacity(potential_);
  }

  void expect_capacity(uint32_t potential) override {
    // A cache that is far from its size may never get there.
    constexpr uint64_t kAlwaysAffordable = 1 << 22;
    potential_ = potential;
    const uint64_t affordable = std::max(uint64_t{4} * capacity_, kAlwaysAffordable);
    model_.fit(std::max(capacity_, static_cast<uint32_t>(std::min<uint64_t>(potential, affordable))));
  }

  void on_access(const Access& access) override {
    if (judge_) judge_->on_access(access);
    latest_ = &model_.observe(access);
    order_.advance_ages();
  }

  void on_insert(FrameId frame, const Access& access) override {
    if (!access.returning) {
      order_.restart_age(frame, access.prefetch ? model_.observe(access) : *latest_, access);
      occupants_[frame] = {tag_of(access.page), access.source};
    }
    order_.insert(frame);
    on_hint(frame, access.hint, access.source);
  }

  void on_hit(FrameId frame, const Access& access) override {
    if (judge_) judge_->on_hit(frame, access);
    order_.erase(frame);
    on_insert(frame, access);
  }

  void on_parked_hit(FrameId frame, const Access& access) override {
    order_.restart_age(frame, *latest_, access);
    occupants_[frame].source = access.source;
  }

  void on_hint(FrameId frame, const Hint& hint, SourceId source) override {
    if (!judge_ && !hint.empty()) {
      judge_ = std::make_unique<HintJudge>(order_, occupants_);
      judge_->resize(capacity_);
    }
    if (judge_) judge_->on_hint(frame, hint, source);
  }

  void on_remove(FrameId frame, Removal /*why*/) override {
    on_hint(frame, {}, 0);
    order_.erase(frame);
  }

  FrameId choose_victim(const Access& incoming) override {
    return judge_ ? judge_->choose_victim(incoming.time) : order_.choose_unhinted();
  }

  bool believes_hint(FrameId frame) const override { return judge_ && judge_->follows(frame); }

  float hit_density(FrameId victim) const override {
    return believes_hint(victim) ? 0 : hits_of(order_.hit_density(victim));
  }

  void save(ByteWriter& out) const override { model_.save(out); }
  void load(ByteReader& in) override { model_.load(in); }

  void preload(const Upcoming& upcoming) override {
    for (const PageId page : upcoming.pages) model_.preload(page);
    for (const FrameId frame : upcoming.hits) {
      order_.preload(frame);
      preload_line(&occupants_[frame]);
    }
  }

  FrameId preload_victims() override { return order_.preload_lowest(); }

 private:
  ReuseModel model_;
  DensityOrder order_{model_};
  std::vector<Occupant> occupants_;
  std::unique_ptr<HintJudge> judge_;  // from the first hint on
  const Features* latest_ = nullptr;
  uint32_t capacity_ = 0;
  uint32_t potential_ = 0;
};

}  // namespace

std::unique_ptr<Evictor> make_auto_evictor(FeatureGroup left_out) {
  return std::make_unique<AutoEvictor>(left_out);
}

}  // namespace pagecast
