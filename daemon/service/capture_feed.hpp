#pragma once

#include <map>
#include <mutex>
#include <thread>

#include "cache/cache.hpp"
#include "capture/capture.hpp"
#include "service/bystander.hpp"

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
  struct Reader {
    std::shared_ptr<const Bystander> bystander;                     // null if it cannot be followed
    std::unordered_map<uint32_t, std::shared_ptr<UniqueFd>> files;  // by volume
  };

  struct Item {
    std::shared_ptr<const Bystander> bystander;
    CapturedRead read;
  };

  void run(const std::stop_token& stop);
  void take(const Observation& observation, std::vector<Item>& items);

  Capture capture_;
  std::map<uint32_t, Reader> readers_;
  size_t open_files_ = 0;
  UniqueFd ready_;
  std::mutex mutex_;
  std::vector<Item> items_;  // guarded by the mutex
  std::jthread thread_;
};

}  // namespace pagecast
