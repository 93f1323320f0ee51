#pragma once

#include <mutex>
#include <thread>

#include "cache/cache.hpp"
#include "capture/capture.hpp"
#include "capture/reader_files.hpp"

namespace pagecast {

/// Passes the reads that the probes see to the cache. A thread of its own polls the probes and opens the
/// files, because opening can block and needs other users' rights. Reads are dropped while too many are
/// waiting.
class CaptureFeed {
 public:
  /// Loads the probes for `target` and starts the thread. Throws whatever Capture's constructor throws.
  explicit CaptureFeed(const Target& target);

  /// Returns a descriptor, owned by the feed, that becomes readable when deliver() has work.
  int descriptor() const { return ready_.get(); }
  /// Gives `cache` the reads that have been collected since the last call. Call it on the cache's thread.
  void deliver(Cache& cache);

 private:
  struct Item {
    std::shared_ptr<const TracedProcess> traced;
    CapturedRead read;
  };

  void run(const std::stop_token& stop);
  void take(const Observation& observation, std::vector<Item>& items);

  Capture capture_;
  ReaderFiles files_;
  UniqueFd ready_;
  std::mutex mutex_;
  std::vector<Item> items_;  // guarded by the mutex
  std::jthread thread_;
};

}  // namespace pagecast
