#pragma once

#include <deque>
#include <functional>
#include <map>

#include "common/advisor/throttle.hpp"

namespace pagecast {

/// Keeps a thread that fetches pages to the pace of their devices, by having it wait for its oldest fetch
/// while there is no room for another.
class FetchQueue {
 public:
  /// Returns once the fetch has ended.
  using Wait = std::function<void()>;

  /// Returns when the device has room. `device` is any number that tells devices apart.
  void make_room(uint64_t device);
  /// Takes a fetch that began at `started`, after `make_room`.
  void add(uint64_t device, uint64_t bytes, Nanos started, Wait wait);
  /// Waits for the oldest fetch. Requires one.
  void finish_one();
  void finish_all();
  bool empty() const { return fetches_.empty(); }
  /// How many small reads the device can take at once.
  size_t depth(uint64_t device) { return static_cast<size_t>(devices_[device].meter().depth()); }

 private:
  struct Fetch {
    advisor::Throttle* device;
    advisor::Throttle::Ticket ticket;
    Wait wait;
  };

  std::map<uint64_t, advisor::Throttle> devices_;
  std::deque<Fetch> fetches_;
  Nanos woken_at_ = 0;  // from the latest wait that blocked
};

}  // namespace pagecast
