#pragma once

#include "../client/file.hpp"
#include "common/mapping.hpp"
#include "protocol/control.hpp"
#include "support/rig.hpp"

namespace pagecast::test {

/// Speaks the protocol by hand, to see and to misuse everything that the daemon hands a client.
class BareClient {
 public:
  /// Without proofs it gets a pool of its own.
  explicit BareClient(const std::string& socket, bool with_proofs = true);

  /// False if the daemon turned it away.
  bool welcome() const { return memories.size() == 3; }
  /// Opens a file in the daemon. The result has no handle if the daemon refused it or has hung up.
  client::Binding open(int fd);
  /// Sends a request without waiting for a reply, and returns whether it was sent.
  bool send(const protocol::Request& request, const std::vector<int>& descriptors = {}) const;
  /// Fills every lane's ring with this access event, and wakes the daemon.
  void flood(const protocol::AccessEvent& event);

  protocol::Channel& channel() const { return channel_.as<protocol::Channel>(); }
  /// Whether any of its memory holds the start of the sample.
  bool can_see(const Sample& sample) const;

  std::vector<UniqueFd> memories;  ///< the heartbeat page, the pool and the channel

 private:
  protocol::Reply call(const protocol::Request& request, const std::vector<int>& descriptors,
                       std::vector<UniqueFd>& received);

  UniqueFd socket_;
  Mapping channel_;
};

}  // namespace pagecast::test
