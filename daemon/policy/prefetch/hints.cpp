// Fetches what sources have announced: the next steps of their sequences, then their prefetch requests.

#include "policy/engine.hpp"
#include "policy/hinted_sequence.hpp"
#include "policy/prefetch/prefetchers.hpp"

namespace pagecast {
namespace {

class HintPrefetcher final : public Prefetcher {
 public:
  void propose(Engine& engine) override {
    // Each sequence in turn goes first, so that none takes the whole device.
    const auto& sequences = engine.sequences();
    auto sequence = sequences.upper_bound(went_first_);
    for (size_t i = 0; i < sequences.size(); ++i, ++sequence) {
      if (sequence == sequences.end()) sequence = sequences.begin();
      if (i == 0) went_first_ = sequence->first;
      sequence->second->propose();
    }
    engine.offer_requested();
  }

 private:
  SourceId went_first_ = 0;
};

}  // namespace

std::unique_ptr<Prefetcher> make_hint_prefetcher() { return std::make_unique<HintPrefetcher>(); }

}  // namespace pagecast
