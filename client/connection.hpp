#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "common/mapping.hpp"
#include "mapped_session.hpp"

namespace pagecast::client {

/// The library's session with a daemon, which lasts as long as its socket is open.
class Connection final : public MappedSession, public std::enable_shared_from_this<Connection> {
 public:
  /// Finds a daemon and starts a session. `id` tells this connection's bindings from those of earlier ones.
  /// Returns null, with the reason in `failure`, unless a daemon answers within `timeout`.
  static std::shared_ptr<Connection> open(uint32_t id, Nanos timeout, protocol::Reason& failure);

  Connection(uint32_t id, UniqueFd socket) : MappedSession(id), socket_(std::move(socket)) {}

  /// Sends a request and waits for its reply, whose descriptors go to `received` if that is not null. Returns
  /// nothing if the socket fails or the time runs out, in which case the daemon may still carry the request
  /// out. Only one thread at a time may call it.
  std::optional<protocol::Reply> call(protocol::Request request, std::span<const int> descriptors = {},
                                      Nanos timeout = kDaemonTimeout,
                                      std::vector<UniqueFd>* received = nullptr);

  /// Returns the lane's record, which is allocated on first use. The caller must have sole use of the lane.
  ClientSideReads& client_side_reads(uint32_t lane);

  /// Closes the socket and leaves the memory mapped. It is for a forked child, which must not keep its
  /// parent's session open.
  void close_socket() { socket_.reset(); }

 private:
  bool ring_doorbell() override;

  UniqueFd socket_;
  Mapping heartbeat_memory_;
  Mapping pool_memory_;
  Mapping channel_memory_;
  std::array<std::unique_ptr<ClientSideReads>, protocol::kLanes> client_side_reads_;
  uint32_t last_serial_ = 0;
};

}  // namespace pagecast::client
