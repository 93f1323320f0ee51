#include "cache/background/background_trainer.hpp"

#include <sys/resource.h>
#include <unistd.h>

namespace pagecast {

void BackgroundTrainer::submit(Job job) {
  if (share_ == 0) return;
  const std::scoped_lock lock(mutex_);
  jobs_.push_back(std::move(job));
  if (!thread_.joinable()) thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  changed_.notify_one();
}

std::optional<ModelFile> BackgroundTrainer::latest() {
  const std::scoped_lock lock(mutex_);
  return latest_;
}

void BackgroundTrainer::run(const std::stop_token& stop) {
  setpriority(PRIO_PROCESS, gettid(), PRIO_MAX - 1);
  std::unique_lock lock(mutex_);
  while (changed_.wait(lock, stop, [this] { return !jobs_.empty(); }) && !stop.stop_requested()) {
    const Job job = std::move(jobs_.front());
    jobs_.pop_front();
    lock.unlock();
    auto better = job([&] { return pace(stop); });
    lock.lock();
    improvements_ += better ? 1 : 0;
    ++rounds_;
    if (better && better->name.ends_with("/deltas")) latest_ = std::move(better);
    lock.unlock();
    pace(stop);
    lock.lock();
  }
}

bool BackgroundTrainer::pace(const std::stop_token& stop) {
  const Nanos used = read_clock(CLOCK_THREAD_CPUTIME_ID);
  const auto step = static_cast<double>(used - processor_time_.exchange(used));
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, stop, std::chrono::nanoseconds(static_cast<Nanos>(step * (1 / share_ - 1))),
                    [] { return false; });
  return !stop.stop_requested();
}

}  // namespace pagecast
