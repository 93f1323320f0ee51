#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <span>
#include <thread>

namespace pagecast {

/// Has the kernel provide memory, in huge pages, on a thread of its own. That can take milliseconds a page,
/// for which the serving loop must not stop. The content of the memory is not changed. Thread-safe.
class Prefaulter {
 public:
  /// Queues each whole huge page of `memory`, counted from its start. The memory must stay mapped until it
  /// has been passed to `withdraw`.
  void prefault(std::span<std::byte> memory);
  /// Drops the work that lies inside `memory` and has not begun.
  void skip(std::span<std::byte> memory);
  /// Drops that work as `skip` does, and then waits for any inside `memory` that has begun.
  void withdraw(std::span<std::byte> memory);

 private:
  void run(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<std::byte*> waiting_;  // huge pages
  std::byte* current_ = nullptr;
  std::jthread thread_;  // started by the first work
};

}  // namespace pagecast
