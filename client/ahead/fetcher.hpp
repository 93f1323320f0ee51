#pragma once

#include <pagecast/pagecast.h>

#include <atomic>
#include <span>
#include <vector>

#include "common/fetch_queue.hpp"
#include "private_files.hpp"
#include "window.hpp"

namespace pagecast::client {

/// Advises the kernel to fetch and to drop the reads of a sequence. It belongs to the thread that constructs
/// it, which takes on the rules of PrivateFiles.
class Fetcher {
 public:
  /// The calls below return early once `stopping` is set.
  explicit Fetcher(const std::atomic<bool>& stopping) : stopping_(stopping) {}

  /// Starts to fetch the first reads of the batch, as far as its room goes and at the pace of their device.
  /// Returns the bytes that it asked for, for each read that it dealt with.
  std::vector<uint64_t> fetch(const Window::Batch& batch);
  void drop(std::span<const PathRead> reads);
  /// Call it after each batch, since an open file keeps its mount busy and stands in the way of a lease.
  void close_file() { files_.close(); }
  /// Whether fetches are under way, whose files are still open.
  bool is_busy() const { return !queue_.empty(); }
  /// Waits for the oldest of those.
  void finish_one() { queue_.finish_one(); }

  /// Returns the counts so far, in which `appended` and `late` are 0.
  const pagecast_ahead_stats& counts() const { return counts_; }

 private:
  struct Outcome {
    bool opened = false;
    bool resident = false;
    uint64_t bytes = 0;
  };

  /// Finds out whether the read was resident only if told to `look`.
  Outcome fetch_one(const PathRead& read, uint64_t longest, bool look);
  void look_up_files(std::span<const PathRead> reads);
  uint64_t random_below(uint64_t limit);

  const std::atomic<bool>& stopping_;
  PrivateFiles files_;
  FetchQueue queue_;
  uint64_t device_ = 0;  // of the latest file
  pagecast_ahead_stats counts_{};
  uint64_t resident_streak_ = 0;
  uint64_t draws_ = 0;
};

}  // namespace pagecast::client
