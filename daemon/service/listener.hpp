#pragma once

#include <string>

#include "common/unique_fd.hpp"

namespace pagecast {

/// PAGECAST_SOCKET if it is set; else the system's socket for root and the user's for anyone else.
std::string default_socket_path();

/// Throws UsageError for one that no socket can have.
void check_socket_path(const std::string& path);

/// A listening socket at a path, which is removed again when this goes out of scope.
class Listener {
 public:
  /// Replaces the socket of a dead daemon. Throws if a live one has the path, or any other file.
  /// If `inherited` is set, it is used instead, and stays where it is.
  Listener(std::string path, UniqueFd inherited);
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener();

  const std::string& path() const { return path_; }
  int descriptor() const { return socket_.get(); }
  /// Leaves the socket where it is, for another process that has its descriptor.
  void hand_over() { inherited_ = true; }

 private:
  std::string path_;
  UniqueFd socket_;
  bool inherited_;
};

}  // namespace pagecast
