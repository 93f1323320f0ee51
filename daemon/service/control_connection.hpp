#pragma once

#include <optional>
#include <span>
#include <vector>

#include "common/unique_fd.hpp"
#include "protocol/control.hpp"

namespace pagecast {

class Cache;
class Session;

/// Answers the requests that arrive on one client's control socket, on the cache's thread. A session that
/// began with `hello` ends when this is destroyed; one that began with `attach` outlives it.
class ControlConnection {
 public:
  /// Takes ownership of neither the cache nor the socket. Both must outlive this object.
  ControlConnection(Cache& cache, int socket) : cache_(cache), socket_(socket) {}
  ControlConnection(const ControlConnection&) = delete;
  ControlConnection& operator=(const ControlConnection&) = delete;
  ~ControlConnection();

  /// Answers up to 16 requests that have already arrived, so that one client cannot starve the others.
  /// Returns false once the peer has gone or broken the protocol; the caller should then close the socket.
  bool answer();

 private:
  bool answer(const protocol::Request& request, std::vector<UniqueFd> descriptors);
  protocol::Reply on_write(const protocol::Request& request, int file);
  protocol::Reply on_warmed(int file);
  /// Returns nothing, which ends the connection, if the request is of an unknown kind or has no session.
  std::optional<protocol::Reply> on_session_request(const protocol::Request& request, int file);
  bool send(const protocol::Request& request, protocol::Reply reply,
            std::span<const int> descriptors = {}) const;
  bool start_session(const protocol::Request& request, std::vector<UniqueFd> proofs);
  bool send_status(const protocol::Request& request);

  Cache& cache_;
  int socket_;
  Session* session_ = nullptr;
};

}  // namespace pagecast
