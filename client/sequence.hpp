#pragma once

#include <atomic>
#include <mutex>

#include "daemon_sequence.hpp"
#include "kernel_sequence.hpp"
#include "link.hpp"

namespace pagecast::client {

/// The process's sequence of coming reads. Each goes to the daemon if that caches its file, and
/// otherwise becomes advice to the kernel.
class Sequence {
 public:
  explicit Sequence(Link& link) : link_(link), for_daemon_(link) {}

  /// Appends `count` reads. `read_at(i)` returns the i-th pagecast_file_range, which the caller must have
  /// checked.
  template <typename ReadAt>
  void append(size_t count, ReadAt read_at) {
    const std::scoped_lock lock(mutex_);
    const File* routed = nullptr;
    Backlog* backlog = nullptr;
    for (size_t i = 0; i < count; ++i) {
      const pagecast_file_range read = read_at(i);
      if (backlog == nullptr || read.file != routed) backlog = &backlog_for(*read.file);
      routed = read.file;
      if (read.length > 0) backlog->push(*read.file, read.offset, read.length);
    }
    pass_on();
  }

  /// Withdraws the reads of one file, or of all if it is null, here and in the daemon.
  void cancel(const File* file);
  /// Withdraws the reads of a file that is being closed. The daemon learns of that from the close itself.
  void on_close(const File& file);

  // The two flags are relaxed: they are only shortcuts past the lock.
  void on_cached_read(const ObservedRead& read) {
    if (feeding_.load(std::memory_order_relaxed)) follow(for_daemon_, read);
  }
  void on_kernel_read(const ObservedRead& read) {
    if (advising_.load(std::memory_order_relaxed)) follow(for_kernel_, read);
  }

  /// Held across fork.
  std::mutex& mutex() { return mutex_; }
  void reset_in_child() { forget(nullptr); }

 private:
  template <typename HintedSequence>
  void follow(HintedSequence& sequence, const ObservedRead& read) {
    // A read never waits for another thread's turn at this.
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) return;
    sequence.on_read(read);
    update_shortcuts();
  }

  Backlog& backlog_for(File& file);
  void pass_on();
  void forget(const File* file);
  void update_shortcuts();

  Link& link_;
  std::atomic<bool> feeding_ = false;
  std::atomic<bool> advising_ = false;
  alignas(64) std::mutex mutex_;  // taken before the link's
  DaemonSequence for_daemon_;
  KernelSequence for_kernel_;
};

}  // namespace pagecast::client
