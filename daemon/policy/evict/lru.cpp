// LRU: evicts the page whose last access is oldest. A prefetched page enters as the most recent.

#include "policy/evict/evictors.hpp"
#include "policy/evict/queue.hpp"

namespace pagecast {
namespace {

class Lru final : public QueueEvictor {
 public:
  void on_hit(FrameId frame, const Access& /*access*/) override { queue().push(frame); }

  void preload(const Upcoming& upcoming) override {
    for (const FrameId frame : upcoming.hits) queue().preload(frame);
  }
};

}  // namespace

std::unique_ptr<Evictor> make_lru() { return std::make_unique<Lru>(); }

}  // namespace pagecast
