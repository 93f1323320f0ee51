// BlindOracle (Lykouris and Vassilvitskii, ICML 2018): evicts the page whose predicted next use is
// furthest away. With true predictions it is Belady's OPT.

#include "policy/abilities.hpp"
#include "policy/evict/evictors.hpp"
#include "policy/next_use_order.hpp"

namespace pagecast {
namespace {

class BlindOracle final : public Evictor, public ability::HintListener {
 public:
  void resize(uint32_t capacity) override { order_.reserve(capacity); }
  void on_insert(FrameId frame, const Access& access) override { enqueue(frame, access.hint); }
  void on_hit(FrameId frame, const Access& access) override { on_hint(frame, access.hint, access.source); }

  void on_hint(FrameId frame, const Hint& hint, SourceId /*source*/) override {
    order_.erase(frame);
    enqueue(frame, hint);
  }

  void on_remove(FrameId frame, Removal /*why*/) override { order_.erase(frame); }
  FrameId choose_victim(const Access& /*incoming*/) override { return order_.furthest(); }

 private:
  void enqueue(FrameId frame, const Hint& hint) {
    order_.predict(frame, hint);
    order_.insert(frame);
  }

  NextUseOrder order_;
};

}  // namespace

std::unique_ptr<Evictor> make_blind_oracle() { return std::make_unique<BlindOracle>(); }

}  // namespace pagecast
