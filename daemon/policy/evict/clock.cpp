// CLOCK, or second chance: FIFO, but a page that was hit since its last turn goes round again. A page
// arrives with its bit clear.

#include <utility>

#include "policy/evict/evictors.hpp"
#include "policy/evict/queue.hpp"

namespace pagecast {
namespace {

class Clock final : public QueueEvictor {
 public:
  void resize(uint32_t capacity) override {
    QueueEvictor::resize(capacity);
    referenced_.resize(capacity);
  }

  void on_insert(FrameId frame, const Access& access) override {
    QueueEvictor::on_insert(frame, access);
    referenced_[frame] = 0;
  }

  void on_hit(FrameId frame, const Access& /*access*/) override { referenced_[frame] = 1; }

  FrameId choose_victim(const Access& /*incoming*/) override {
    while (std::exchange(referenced_[queue().oldest()], 0) != 0) queue().push(queue().oldest());
    return queue().oldest();
  }

 private:
  std::vector<uint8_t> referenced_;
};

}  // namespace

std::unique_ptr<Evictor> make_clock() { return std::make_unique<Clock>(); }

}  // namespace pagecast
