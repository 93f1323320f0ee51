#pragma once

#include <atomic>
#include <thread>

#include "common/unique_fd.hpp"

namespace pagecast {

/// Turns wake-ups of a futex into a readable descriptor, so that the serving loop can wait for the futex
/// together with its sockets. A thread of its own waits on the futex.
class Doorbell {
 public:
  /// `word` must outlive this object, and nobody else may change its value. The destructor increments it to
  /// end the thread.
  explicit Doorbell(std::atomic<uint32_t>& word);
  Doorbell(const Doorbell&) = delete;
  Doorbell& operator=(const Doorbell&) = delete;
  ~Doorbell();

  /// Returns a descriptor that is readable from a wake-up until the next reset().
  int descriptor() const { return event_.get(); }
  void reset() const;

 private:
  std::atomic<uint32_t>& word_;
  UniqueFd event_;
  std::jthread waiter_;
};

}  // namespace pagecast
