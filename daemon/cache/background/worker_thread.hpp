#pragma once

#include <atomic>
#include <boost/lockfree/spsc_queue.hpp>
#include <functional>
#include <thread>

#include "cache/background/counts.hpp"

namespace pagecast {

/// Runs a mind on a thread of its own. The owner tells it events and collects its advice, and neither
/// ever waits: events that do not fit are dropped.
///
/// A mind has `take(const Event&)`, and `advise(give)`, which calls `give(const Advice&)` until it has
/// nothing more to say or that returns false.
template <typename Worker>
class WorkerThread {
 public:
  using Event = Worker::Event;
  using Advice = Worker::Advice;

  WorkerThread(Worker worker, BackgroundCounts& counts) : worker_(std::move(worker)), counts_(counts) {}

  ~WorkerThread() {
    thread_.request_stop();
    wake();
  }

  void tell(const Event& event) {
    if (!events_.push(event)) ++counts_.events_dropped;
    wake();
  }

  template <typename Take>
  void collect(const Take& take) {
    advice_.consume_all(take);
  }

 private:
  static constexpr size_t kQueueLength = 8192;
  static constexpr int kEventsPerTurn = 256;

  void wake() {
    // Sequentially consistent, with the exchange in `run`: it sees the event, or this sees it asleep.
    if (!awake_.exchange(true)) awake_.notify_one();
  }

  void run(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      Event event;
      for (int taken = 0; taken < kEventsPerTurn && events_.pop(event); ++taken) worker_.take(event);
      worker_.advise([&](const Advice& advice) { return advice_.push(advice) && !stop.stop_requested(); });
      awake_.exchange(false);
      if (events_.read_available() == 0 && !stop.stop_requested()) awake_.wait(false);
    }
  }

  Worker worker_;
  BackgroundCounts& counts_;
  boost::lockfree::spsc_queue<Event> events_{kQueueLength};
  boost::lockfree::spsc_queue<Advice> advice_{kQueueLength};
  std::atomic<bool> awake_ = true;
  std::jthread thread_{[this](const std::stop_token& stop) { run(stop); }};
};

}  // namespace pagecast
