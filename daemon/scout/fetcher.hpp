#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <thread>

#include "common/advisor/throttle.hpp"
#include "scout/open_file.hpp"

namespace pagecast::scout {

/// Ties tasks to whoever asked for them.
struct Errand {
  std::atomic<bool> is_cancelled = false;
  std::atomic<uint64_t> tasks = 0;    ///< that have yet to end
  std::atomic<uint64_t> fetched = 0;  ///< pages that were not resident
};

/// Reads pages and looks up names on one device, the most urgent first, with as many under way as the device
/// takes without delaying others. Any thread may call it, and so may a task.
class Fetcher {
 public:
  /// The lower, the sooner.
  using Priority = int64_t;

  /// Threads start as they are needed. Requires at least one.
  explicit Fetcher(size_t most_threads) : most_threads_(most_threads) {}
  Fetcher(const Fetcher&) = delete;
  Fetcher& operator=(const Fetcher&) = delete;
  /// Drops the tasks that have not begun.
  ~Fetcher();

  /// `work` makes calls that may wait for the device, one after another.
  void look_up(Priority priority, const std::shared_ptr<Errand>& errand, std::function<void()> work);
  /// Reads the extents in the order given.
  void read(Priority priority, const std::shared_ptr<Errand>& errand, std::vector<Extent> extents);
  /// The same in the order of the device.
  void read_sorted(Priority priority, const std::shared_ptr<Errand>& errand, std::vector<Extent> extents);

  /// Drops the tasks of errands that were cancelled, which closes their files.
  void drop_cancelled();
  bool is_idle() const;
  /// Returns how many tasks, or pieces of them, are being worked on.
  size_t under_way() const;
  /// Sets the reads a second that other programs make.
  void set_neighbours(double rate);

 private:
  struct Task {
    std::shared_ptr<Errand> errand;
    std::function<void()> work;
    std::deque<Extent> extents;
  };

  using Lock = std::unique_lock<std::mutex>;

  void add(Priority priority, Task task);
  bool can_start();
  void wake_another();
  void serve();
  /// These two release the lock while they work.
  void run_lookup(Task& task, Lock& lock);
  void run_read(Errand& errand, std::vector<Extent> piece, Lock& lock);

  mutable std::mutex mutex_;
  std::condition_variable has_work_;
  advisor::Throttle throttle_;
  std::multimap<Priority, Task> tasks_;
  std::vector<std::thread> threads_;
  size_t most_threads_;
  size_t idle_threads_ = 0;
  bool is_submitting_ = false;  // reads reach the device in order, which a hard disk needs
  bool is_stopping_ = false;
};

}  // namespace pagecast::scout
