#pragma once

#include <pagecast/pagecast.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "window.hpp"

/// A sequence of hints by path, and the thread that follows it. pagecast.h describes each function. Any
/// thread may call them, but in a forked child only `inherited` may be called, and not even the destructor.
struct pagecast_ahead {
 public:
  /// Throws std::system_error if the thread cannot start.
  explicit pagecast_ahead(const pagecast_ahead_options& options);
  ~pagecast_ahead();

  /// Returns whether it came through a fork, which left its thread behind and may have left its lock held.
  bool inherited() const;

  /// Requires that no path is null.
  void append(const char* const* paths, const pagecast_range* ranges, size_t count);
  /// Returns false if the position is past the end.
  bool advance(uint64_t position);
  /// Returns false if the time ran out.
  bool wait(std::chrono::milliseconds timeout);
  pagecast_ahead_stats stats() const;

 private:
  template <typename Change>
  void update(const Change& change);
  bool has_work() const { return window_.can_fetch() || window_.can_drop(); }
  void follow();

  const uint64_t max_bytes_;
  const uint64_t forks_;
  std::atomic<bool> stopping_ = false;
  mutable std::mutex mutex_;  // guards all below, and is never held during I/O
  std::condition_variable work_came_;
  std::condition_variable work_ended_;
  pagecast::client::Window window_;
  pagecast_ahead_stats counts_{};
  bool working_ = false;
  std::thread thread_;
};

namespace pagecast::client {

using PathSequence = pagecast_ahead;

}  // namespace pagecast::client
