#pragma once

#include <optional>
#include <span>
#include <vector>

#include "common/unique_fd.hpp"
#include "protocol/control.hpp"

namespace pagecast {

class Cache;
class Session;

/// Answers the requests on one control socket. A session that began with `hello` ends with it.
class ControlConnection {
 public:
  /// Both must outlive it.
  ControlConnection(Cache& cache, int socket) : cache_(cache), socket_(socket) {}
  ControlConnection(const ControlConnection&) = delete;
  ControlConnection& operator=(const ControlConnection&) = delete;
  ~ControlConnection();

  /// Answers a bounded number of requests. False once the peer has gone or broken the protocol.
  bool answer();

 private:
  bool answer(const protocol::Request& request, std::vector<UniqueFd> descriptors);
  protocol::Reply on_write(const protocol::Request& request, int file);
  /// Nothing if there is no such request, or no session for it.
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
