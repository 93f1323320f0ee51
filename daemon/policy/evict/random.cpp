// Evicts any page with equal chance.

#include "policy/evict/evictors.hpp"
#include "policy/frame_sets.hpp"

namespace pagecast {
namespace {

class RandomEvictor final : public Evictor {
 public:
  explicit RandomEvictor(uint64_t seed) : random_(seed) {}

  void resize(uint32_t capacity) override { frames_.reserve(capacity); }
  void on_insert(FrameId frame, const Access& /*access*/) override { frames_.put(frame, 0); }
  void on_hit(FrameId /*frame*/, const Access& /*access*/) override {}
  void on_remove(FrameId frame, Removal /*why*/) override { frames_.put(frame, FrameSets<1>::kNone); }
  FrameId choose_victim(const Access& /*incoming*/) override { return frames_.draw(0, random_); }

 private:
  FrameSets<1> frames_;
  Random random_;
};

}  // namespace

std::unique_ptr<Evictor> make_random(uint64_t seed) { return std::make_unique<RandomEvictor>(seed); }

}  // namespace pagecast
