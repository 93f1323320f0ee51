#pragma once

#include "mapped_session.hpp"

namespace pagecast::client {

/// A request for pages that are not in the pool. After the answer, the daemon keeps them there for
/// as long as this exists, within reason.
class Demand {
 public:
  struct Answer {
    protocol::Reason failure = protocol::Reason::none;
    uint32_t misses = 0;
  };

  /// Sends `note` through a lane of which the caller has sole use meanwhile. If that fails, so does `wait`,
  /// at once.
  Demand(MappedSession& connection, uint32_t lane, protocol::AccessEvent event);
  Demand(const Demand&) = delete;
  Demand& operator=(const Demand&) = delete;
  ~Demand();

  /// Gives up at once on a dead daemon, and after kDaemonTimeout on a live one.
  Answer wait();

 private:
  protocol::Ticket& ticket() const { return connection_.channel().tickets[*index_]; }

  MappedSession& connection_;
  std::optional<uint16_t> index_;
  uint16_t serial_ = 0;
  protocol::Reason unsent_ = protocol::Reason::none;
};

}  // namespace pagecast::client
