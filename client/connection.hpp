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
  /// Null, with the reason in `failure`, unless a daemon answers in time.
  static std::shared_ptr<Connection> open(uint32_t id, Nanos timeout, protocol::Reason& failure);

  Connection(uint32_t id, UniqueFd socket) : MappedSession(id), socket_(std::move(socket)) {}

  /// One round trip. Not for two threads at once.
  std::optional<protocol::Reply> call(protocol::Request request, std::span<const int> descriptors = {},
                                      Nanos timeout = kDaemonTimeout,
                                      std::vector<UniqueFd>* received = nullptr);

  /// Requires sole use of the lane.
  ClientSideReads& client_side_reads(uint32_t lane);

  /// For a forked child, which must not keep its parent's session open.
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
