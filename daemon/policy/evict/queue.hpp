#pragma once

#include "base/frame_list.hpp"
#include "policy/evictor.hpp"

namespace pagecast {

/// One queue in order of arrival, from which the oldest leaves. FIFO as it stands.
class QueueEvictor : public Evictor {
 public:
  void resize(uint32_t capacity) override { links_.reserve(capacity); }
  void on_insert(FrameId frame, const Access& /*access*/) override { links_.push(queue_, frame); }
  void on_hit(FrameId /*frame*/, const Access& /*access*/) override {}
  void on_remove(FrameId frame, Removal /*why*/) override { links_.erase(queue_, frame); }
  FrameId choose_victim(const Access& /*incoming*/) override { return queue_.oldest; }

 protected:
  void requeue(FrameId frame) { links_.move(queue_, queue_, frame); }
  FrameId oldest() const { return queue_.oldest; }

 private:
  FrameLinks links_;
  FrameList queue_;
};

}  // namespace pagecast
