// LRU: evicts the page whose last access is oldest. A prefetched page enters as the most recent.

#include "base/frame_list.hpp"
#include "policy/evict/evictors.hpp"

namespace pagecast {
namespace {

class Lru final : public Evictor {
 public:
  void resize(uint32_t capacity) override { links_.reserve(capacity); }
  void on_insert(FrameId frame, const Access& /*access*/) override { links_.push(list_, frame); }
  void on_hit(FrameId frame, const Access& /*access*/) override { links_.move(list_, list_, frame); }
  void on_remove(FrameId frame, Removal /*why*/) override { links_.erase(list_, frame); }
  FrameId choose_victim(const Access& /*incoming*/) override { return list_.oldest; }

 private:
  FrameLinks links_;
  FrameList list_;
};

}  // namespace

std::unique_ptr<Evictor> make_lru() { return std::make_unique<Lru>(); }

}  // namespace pagecast
