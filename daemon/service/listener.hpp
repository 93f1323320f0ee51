#pragma once

#include <string>

#include "base/unique_fd.hpp"

namespace pagecast {

/// PAGECAST_SOCKET if it is set; else the system's socket for root and the user's for anyone else.
std::string default_socket_path();

/// A listening socket at a path, which is removed again when this goes out of scope.
class Listener {
 public:
  /// Replaces the socket of a dead daemon. Throws if a live one has the path, or any other file.
  explicit Listener(std::string path);
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener();

  int descriptor() const { return socket_.get(); }

 private:
  std::string path_;
  UniqueFd socket_;
};

}  // namespace pagecast
