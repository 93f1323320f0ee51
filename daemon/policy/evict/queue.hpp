#pragma once

#include "policy/abilities.hpp"
#include "policy/frame_queue.hpp"

namespace pagecast {

/// FIFO: one queue in order of arrival, from which the oldest frame leaves. LRU and CLOCK derive from it.
class QueueEvictor : public Evictor, public ability::Preloader {
 public:
  void resize(uint32_t capacity) override { queue_.reserve(capacity); }
  void on_insert(FrameId frame, const Access& /*access*/) override { queue_.push(frame); }
  void on_hit(FrameId /*frame*/, const Access& /*access*/) override {}
  void on_remove(FrameId frame, Removal /*why*/) override { queue_.erase(frame); }
  FrameId choose_victim(const Access& /*incoming*/) override { return queue_.oldest(); }
  void preload(const Upcoming& /*upcoming*/) override {}
  FrameId preload_victims() override { return queue_.ahead(FrameQueue::kLookahead - 1); }

 protected:
  FrameQueue& queue() { return queue_; }

 private:
  FrameQueue queue_;
};

}  // namespace pagecast
