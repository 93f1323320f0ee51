#pragma once

#include <vector>

#include "cache/pool/pool.hpp"
#include "protocol/channel.hpp"

namespace pagecast {

/// The reads that one client is waiting for. Their frames are held until the client has copied
/// them, or for a short time if it never does.
class Waiters {
 public:
  Waiters(Pool& pool, protocol::Channel& channel) : pool_(pool), channel_(channel) {}
  Waiters(const Waiters&) = delete;
  Waiters& operator=(const Waiters&) = delete;
  ~Waiters();

  /// Returns whether the client's next demand must wait, so that others still find frames and room in the
  /// device's queue.
  bool full() const;
  /// Takes over the frames of a read that `event` has started.
  void add(const protocol::AccessEvent& event, HeldRead read);

  /// Answers those whose pages have arrived, and lets go of the frames of those that are done.
  void settle(Nanos time);

 private:
  struct Waiter {
    HeldRead read;
    uint16_t ticket = 0;
    uint16_t serial = 0;
    bool client_side = false;  // nobody waits, but its fills count towards the client's limit
    uint32_t answer = 0;
    Nanos answered_at = 0;
  };

  /// Answers the waiter if its result is in. Returns whether its frames can be released.
  bool advance(Waiter& waiter, Nanos time);
  void answer(Waiter& waiter, protocol::Reason failure);

  Pool& pool_;
  protocol::Channel& channel_;
  std::vector<Waiter> waiters_;
  uint64_t frames_held_ = 0;
};

}  // namespace pagecast
