#pragma once

#include <atomic>
#include <boost/lockfree/spsc_queue.hpp>
#include <functional>
#include <thread>

#include "cache/background/counts.hpp"

namespace pagecast {

/// Runs a worker on a thread of its own. One owning thread sends it events and collects its results, and
/// never waits for it except in the destructor.
///
/// A worker has `take(const Event&)` and `produce(give)`. The latter calls `give(const Result&)` until it has
/// no more results or `give` returns false.
template <typename Worker>
class WorkerThread {
 public:
  using Event = Worker::Event;
  using Result = Worker::Result;

  /// Starts the thread. `counts` must outlive this.
  WorkerThread(Worker worker, BackgroundCounts& counts) : worker_(std::move(worker)), counts_(counts) {}

  ~WorkerThread() {
    thread_.request_stop();
    wake();
  }

  /// Queues an event. If the queue is full, the event is dropped and counted.
  void send(const Event& event) {
    if (!events_.push(event)) ++counts_.events_dropped;
    wake();
  }

  /// Calls `take(const Result&)` for each result that is ready, oldest first.
  template <typename Take>
  void collect(const Take& take) {
    results_.consume_all(take);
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
      worker_.produce([&](const Result& result) { return results_.push(result) && !stop.stop_requested(); });
      awake_.exchange(false);
      if (events_.read_available() == 0 && !stop.stop_requested()) awake_.wait(false);
    }
  }

  Worker worker_;
  BackgroundCounts& counts_;
  boost::lockfree::spsc_queue<Event> events_{kQueueLength};
  boost::lockfree::spsc_queue<Result> results_{kQueueLength};
  std::atomic<bool> awake_ = true;
  std::jthread thread_{[this](const std::stop_token& stop) { run(stop); }};
};

}  // namespace pagecast
