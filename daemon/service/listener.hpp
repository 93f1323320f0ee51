#pragma once

#include <string>

#include "common/unique_fd.hpp"

namespace pagecast {

/// Returns where a daemon listens unless it is told otherwise: PAGECAST_SOCKET if that is set, else the
/// system's socket for root and the user's own for anyone else.
std::string default_socket_path();

/// Throws UsageError if `path` is empty or too long for the address of a Unix socket.
void check_socket_path(const std::string& path);

/// Owns the daemon's listening socket. If it made the socket's file, it removes that file when it is
/// destroyed.
class Listener {
 public:
  /// Listens at `path`, making its directory if need be and replacing the socket of a dead daemon. Everyone
  /// may connect to root's socket, and only the owner to another user's. Throws if a live daemon or any other
  /// file has the path. Requires a path that passes check_socket_path().
  ///
  /// If `inherited` is open, that socket is used instead, `path` is ignored, and no file is made or removed.
  Listener(std::string path, UniqueFd inherited);
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener();

  const std::string& path() const { return path_; }
  int descriptor() const { return socket_.get(); }
  /// Keeps the destructor from removing the socket's file, because another process now listens on it.
  void hand_over() { owns_path_ = false; }

 private:
  std::string path_;
  UniqueFd socket_;
  bool owns_path_;
};

}  // namespace pagecast
