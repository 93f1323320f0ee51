#pragma once

#include <atomic>
#include <thread>

#include "common/unique_fd.hpp"

namespace pagecast {

/// Lets the serving loop wait for a futex as it waits for its sockets, by way of a thread.
class Doorbell {
 public:
  /// `word` must outlive this.
  explicit Doorbell(std::atomic<uint32_t>& word);
  Doorbell(const Doorbell&) = delete;
  Doorbell& operator=(const Doorbell&) = delete;
  ~Doorbell();

  /// Readable once somebody has woken the futex, until `silence`.
  int descriptor() const { return event_.get(); }
  void reset() const;

 private:
  std::atomic<uint32_t>& word_;
  UniqueFd event_;
  std::jthread waiter_;
};

}  // namespace pagecast
