// Fetches what sources have announced: the next steps of their plans, then their wishes.

#include "policy/engine.hpp"
#include "policy/plan.hpp"
#include "policy/prefetch/prefetchers.hpp"

namespace pagecast {
namespace {

class HintPrefetcher final : public Prefetcher {
 public:
  void propose(Engine& engine) override {
    // Each plan in turn goes first, so that none takes the whole device.
    const auto& plans = engine.plans();
    auto plan = plans.upper_bound(went_first_);
    for (size_t i = 0; i < plans.size(); ++i, ++plan) {
      if (plan == plans.end()) plan = plans.begin();
      if (i == 0) went_first_ = plan->first;
      plan->second->propose();
    }
    engine.offer_requested();
  }

 private:
  SourceId went_first_ = 0;
};

}  // namespace

std::unique_ptr<Prefetcher> make_hint_prefetcher() { return std::make_unique<HintPrefetcher>(); }

}  // namespace pagecast
