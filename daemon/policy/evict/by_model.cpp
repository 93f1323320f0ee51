// LP, MET and DOM ("Online prefetching", IDEAS NCBR 2023). Each judges the whole cache if that is up to
// 64 pages, and otherwise a random sample. Ties go to the page unused for longest.

#include <algorithm>

#include "base/lists.hpp"
#include "policy/abilities.hpp"
#include "policy/dominating.hpp"
#include "policy/evict/learned.hpp"
#include "policy/frame_sets.hpp"
#include "predict/outlook.hpp"

namespace pagecast {
namespace {

/// `Judge` takes the model and the candidates, oldest first, and returns the victim's index.
template <typename Model, typename Judge>
class ByModel final : public Evictor, public ability::AccessObserver {
 public:
  ByModel(std::unique_ptr<Model> model, uint64_t seed, Judge judge)
      : model_(std::move(model)), judge_(judge), random_(seed) {}

  void resize(uint32_t capacity) override {
    tracked_.reserve(capacity);
    entries_.resize(std::max<size_t>(entries_.size(), capacity));
  }

  void on_access(const Access& access) override { model_->observe(access.page, access.hit); }

  void on_insert(FrameId frame, const Access& access) override {
    tracked_.put(frame, 0);
    on_hit(frame, access);
  }

  void on_hit(FrameId frame, const Access& access) override { entries_[frame] = {access.page, ++uses_}; }
  void on_remove(FrameId frame, Removal /*why*/) override { tracked_.put(frame, FrameSets<1>::kNone); }

  FrameId choose_victim(const Access& /*incoming*/) override {
    frames_.clear();
    if (tracked_.members(0).size() <= OrderModel::kMostPages) {
      frames_ = tracked_.members(0);
    } else {
      for (size_t i = 0; i < OrderModel::kMostPages; ++i) add_once(frames_, tracked_.draw(0, random_));
    }
    std::ranges::sort(frames_, {}, [this](FrameId frame) { return entries_[frame].last_use; });
    pages_.resize(frames_.size());
    std::ranges::transform(frames_, pages_.begin(), [this](FrameId frame) { return entries_[frame].page; });
    return frames_[judge_(*model_, pages_, random_)];
  }

 private:
  struct Entry {
    PageId page = 0;
    uint64_t last_use = 0;
  };

  std::unique_ptr<Model> model_;
  Judge judge_;
  Random random_;
  FrameSets<1> tracked_;
  std::vector<Entry> entries_;
  std::vector<FrameId> frames_;
  std::vector<PageId> pages_;
  uint64_t uses_ = 0;
};

template <typename Model, typename Judge>
std::unique_ptr<Evictor> by_model(std::unique_ptr<Model> model, uint64_t seed, Judge judge) {
  return std::make_unique<ByModel<Model, Judge>>(std::move(model), seed, judge);
}

using Pages = std::span<const PageId>;

}  // namespace

std::unique_ptr<Evictor> make_lp_evictor(std::unique_ptr<Forecaster> model, uint64_t seed) {
  return by_model(std::move(model), seed, [](Forecaster& forecaster, Pages pages, Random& /*random*/) {
    const std::vector<float> chances = forecaster.chances(pages);
    return std::ranges::min_element(chances) - chances.begin();
  });
}

std::unique_ptr<Evictor> make_met_evictor(std::unique_ptr<Outlook> model, uint64_t seed) {
  return by_model(std::move(model), seed, [](Outlook& outlook, Pages pages, Random& /*random*/) {
    std::vector<float> waits(pages.size());
    std::ranges::transform(pages, waits.begin(), [&](PageId page) { return outlook.expected_wait(page); });
    return std::ranges::max_element(waits) - waits.begin();
  });
}

std::unique_ptr<Evictor> make_dom_evictor(std::unique_ptr<OrderModel> model, uint64_t seed) {
  return by_model(std::move(model), seed, [](OrderModel& orders, Pages pages, Random& random) {
    return draw_index(dominating_distribution(orders.order(pages), Towards::latest), random);
  });
}

}  // namespace pagecast
