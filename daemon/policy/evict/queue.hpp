#pragma once

#include "policy/abilities.hpp"
#include "policy/frame_queue.hpp"

namespace pagecast {

/// One queue in order of arrival, from which the oldest leaves. FIFO as it stands.
class QueueEvictor : public Evictor, public ability::Preloader {
 public:
  void resize(uint32_t capacity) override { queue_.reserve(capacity); }
  void on_insert(FrameId frame, const Access& /*access*/) override { queue_.push(frame); }
  void on_hit(FrameId /*frame*/, const Access& /*access*/) override {}
  void on_remove(FrameId frame, Removal /*why*/) override { queue_.erase(frame); }
  FrameId choose_victim(const Access& /*incoming*/) override { return queue_.oldest(); }
  void preload(const Upcoming& /*upcoming*/) override {}
  FrameId preload_victims() override { return queue_.ahead(FrameQueue::kForesight - 1); }

 protected:
  FrameQueue& queue() { return queue_; }

 private:
  FrameQueue queue_;
};

}  // namespace pagecast
