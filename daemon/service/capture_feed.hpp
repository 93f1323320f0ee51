#pragma once

#include <mutex>
#include <thread>

#include "cache/cache.hpp"
#include "capture/capture.hpp"
#include "capture/reader_files.hpp"

namespace pagecast {

/// Gives the cache the reads that probes see. A thread of its own polls them and opens the files,
/// which can block and needs other users' rights.
class CaptureFeed {
 public:
  /// Throws as Capture does.
  explicit CaptureFeed(const Target& target);

  /// Readable when `deliver` has something.
  int descriptor() const { return ready_.get(); }
  /// On the cache's thread.
  void deliver(Cache& cache);

 private:
  struct Item {
    std::shared_ptr<const TracedProcess> traced;
    CapturedRead read;
  };

  void run(const std::stop_token& stop);
  void take(const Observation& observation, std::vector<Item>& items);

  void renew_capture();

  Target target_;
  std::unique_ptr<Capture> capture_;
  ReaderFiles files_;
  UniqueFd ready_;
  std::mutex mutex_;
  std::vector<Item> items_;  // guarded by the mutex
  std::jthread thread_;
};

}  // namespace pagecast
