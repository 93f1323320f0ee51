#pragma once

#include "mapped_session.hpp"

namespace pagecast::client {

/// A request for pages that are not in the pool. After answering, the daemon holds the pages there until this
/// is destroyed, or for a quarter of a second at most. The session must outlive it.
class Demand {
 public:
  struct Answer {
    protocol::Reason failure = protocol::Reason::none;
    uint32_t misses = 0;
  };

  /// Sends `event` through a lane, of which the caller must have sole use during this call. If that fails,
  /// `wait` returns the reason at once.
  Demand(MappedSession& connection, uint32_t lane, protocol::AccessEvent event);
  Demand(const Demand&) = delete;
  Demand& operator=(const Demand&) = delete;
  ~Demand();

  /// Waits for the daemon's answer. It gives up within milliseconds on a dead daemon, and after
  /// kDaemonTimeout on a live one.
  Answer wait();

 private:
  protocol::Ticket& ticket() const { return connection_.channel().tickets[*index_]; }

  MappedSession& connection_;
  std::optional<uint16_t> index_;
  uint16_t serial_ = 0;
  protocol::Reason unsent_ = protocol::Reason::none;
};

}  // namespace pagecast::client
