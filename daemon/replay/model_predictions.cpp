#include "replay/model_predictions.hpp"

#include "base/page_map.hpp"
#include "predict/reuse/reuse_model.hpp"

namespace pagecast {
namespace {

/// Follows the k-phases as they happen.
class PhaseClock {
 public:
  explicit PhaseClock(uint32_t cache_pages) : cache_pages_(cache_pages), usual_(cache_pages) {}

  void on_access(PageId page) {
    if (!pages_.contains(page) && pages_.size() == cache_pages_) {
      usual_ = (3 * usual_ + std::exchange(length_, 0)) / 4;
      pages_.clear();
    }
    pages_[page] = true;
    ++length_;
  }

  /// In accesses.
  Time usual_length() const { return std::max(usual_, length_); }
  Time until_next_ends() const { return 2 * usual_length() - length_; }

 private:
  PageMap<bool> pages_;
  uint32_t cache_pages_;
  Time usual_;
  Time length_ = 0;
};

}  // namespace

ModelPredictions predict_by_model(std::span<const Step> steps, uint32_t cache_pages) {
  // Keeping a page pays well before it is likelier than not to come back, so the median would be too late.
  constexpr float kChance = 0.25F;
  constexpr Time kPhasesThatOptKeeps = 2;
  ReuseModel model;
  model.fit(cache_pages);
  PhaseClock phases(cache_pages);
  ModelPredictions predictions;
  for (const Step& step : steps) {
    phases.on_access(step.page);
    const Time wait = model.wait(model.observe(step.access()), kChance);
    const Time now = predictions.next_use.size() + 1;
    predictions.next_use.push_back(now + 1 + wait);
    predictions.discard.push_back(wait > kPhasesThatOptKeeps * phases.usual_length());
    predictions.not_next_phase.push_back(wait > phases.until_next_ends());
  }
  return predictions;
}

}  // namespace pagecast
