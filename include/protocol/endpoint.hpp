#pragma once

#include <sys/socket.h>
#include <unistd.h>

#include <cstdlib>
#include <string>

#include "common/packet.hpp"
#include "protocol/names.hpp"

/// Where daemons listen.
namespace pagecast::protocol {

/// Empty if the variable is not set.
inline std::string environment(const char* name) {
  const char* value = secure_getenv(name);
  return value == nullptr ? "" : value;
}

inline std::string user_socket() {
  const std::string runtime = environment(kRuntimeVariable);
  return (runtime.empty() ? kUserFolderPrefix + std::to_string(geteuid()) : runtime) + kUserSocketName;
}

/// Connects to the daemon at PAGECAST_SOCKET, else the user's, else the system's.
inline UniqueFd connect_to_daemon() {
  if (const std::string chosen = environment(kSocketVariable); !chosen.empty()) return connect_to(chosen);
  if (UniqueFd socket = connect_to(user_socket())) {
    // Anyone can make a directory in /tmp, and a daemon is handed the client's files.
    ucred peer{};
    socklen_t size = sizeof peer;
    const bool known = getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0;
    if (known && (peer.uid == geteuid() || peer.uid == 0)) return socket;
  }
  return connect_to(kSystemSocket);
}

}  // namespace pagecast::protocol
