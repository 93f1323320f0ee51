#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "common/clock.hpp"
#include "predict/trainer.hpp"

namespace pagecast {

/// Runs jobs one at a time on a thread of the lowest priority, which sleeps between steps so that on average
/// it uses at most a share of one core. Thread-safe. The destructor stops the running job and drops the
/// others.
class BackgroundTrainer final : public Trainer {
 public:
  /// `share` is of one core. With a share of 0, jobs are dropped.
  explicit BackgroundTrainer(double share) : share_(share) {}

  void submit(Job job) override;

  /// The number of jobs that have finished.
  uint64_t rounds() const { return rounds_; }
  /// The number of those that found a better model.
  uint64_t improvements() const { return improvements_; }
  /// Returns the latest better model over deltas, if any. A model over pages is not kept, since it knows
  /// files only by ids that end with this daemon.
  std::optional<ModelFile> latest();
  /// The processor time that training has used, up to its latest step.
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
