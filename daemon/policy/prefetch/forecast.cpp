// Fetches the pages that a model expects next. Forecasts wait for swaps and for the device, and the
// oldest give way when too many are waiting.

#include <algorithm>
#include <deque>
#include <utility>

#include "policy/engine.hpp"
#include "policy/hinted_sequence.hpp"
#include "policy/prefetch/prefetchers.hpp"

namespace pagecast {
namespace {

class ForecastPrefetcher final : public Prefetcher {
 public:
  explicit ForecastPrefetcher(std::unique_ptr<Model> model) : model_(std::move(model)) {
    allowance_.top_up_to(kFirstAllowance);
  }

  void on_access(const Access& access) override {
    model_->observe(access);
    allowance_.on_access(access.first_use, kLargestAllowance);
    source_ = access.source;
    fresh_ = true;
  }

  void propose(Engine& engine) override {
    if (std::exchange(fresh_, false) && !follows_sequence(engine)) take_forecast(engine);
    engine.offer_all(waiting_);
  }

 private:
  static constexpr size_t kMaxWaiting = 32;
  static constexpr uint64_t kFirstAllowance = 64;
  static constexpr uint64_t kLargestAllowance = 16384;

  /// A guess adds only waste where the source has said what it will read.
  bool follows_sequence(const Engine& engine) const {
    const HintedSequence* sequence = engine.find_sequence(source_);
    return sequence != nullptr && sequence->strays() == 0;
  }

  void take_forecast(const Engine& engine) {
    // Guessed pages have no protection from the evictor, so they must fit in its probation.
    const uint32_t horizon = std::min(engine.reach(), std::max(engine.potential() / 16, 1U));
    forecast_.clear();
    model_->forecast(horizon, forecast_);
    Time due = engine.now() + 1;
    for (const PageRun& pages : forecast_) {
      if (waiting_.size() == kMaxWaiting) waiting_.pop_front();
      waiting_.push_back({.pages = pages, .due = due, .source = source_, .allowance = &allowance_});
      due += pages.count;
    }
  }

  std::unique_ptr<Model> model_;
  std::vector<PageRun> forecast_;
  std::deque<Engine::Proposal> waiting_;
  Allowance allowance_;
  SourceId source_ = 0;
  bool fresh_ = false;
};

}  // namespace

std::unique_ptr<Prefetcher> make_forecast_prefetcher(std::unique_ptr<Model> model) {
  return std::make_unique<ForecastPrefetcher>(std::move(model));
}

}  // namespace pagecast
