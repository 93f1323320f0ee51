#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "common/clock.hpp"
#include "predict/trainer.hpp"

namespace pagecast {

/// Runs jobs one at a time on a thread of the lowest priority, which rests so that it uses at most a
/// share of one core. Thread-safe.
class BackgroundTrainer final : public Trainer {
 public:
  /// With a share of 0 nothing is trained.
  explicit BackgroundTrainer(double share) : share_(share) {}

  void submit(Job job) override;

  uint64_t rounds() const { return rounds_; }
  /// Rounds whose model replaced the one in use.
  uint64_t improvements() const { return improvements_; }
  /// The latest model over deltas. Those over pages know files only by this daemon's numbers.
  std::optional<ModelFile> latest();
  Nanos processor_time() const { return processor_time_; }

 private:
  void run(const std::stop_token& stop);
  bool pace(const std::stop_token& stop);

  double share_;
  std::atomic<uint64_t> rounds_ = 0;
  std::atomic<uint64_t> improvements_ = 0;
  std::atomic<Nanos> processor_time_ = 0;
  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<Job> jobs_;
  std::optional<ModelFile> latest_;
  std::jthread thread_;  // started by the first job
};

}  // namespace pagecast
