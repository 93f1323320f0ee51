#pragma once

#include <sys/socket.h>
#include <unistd.h>

#include <cstdlib>
#include <string>

#include "base/packet.hpp"

/// Where daemons listen.
namespace pagecast::protocol {

inline constexpr const char* kSocketVariable = "PAGECAST_SOCKET";
inline constexpr const char* kSystemSocket = "/run/pagecast/pagecast.sock";

/// Empty if the variable is not set.
inline std::string environment(const char* name) {
  const char* value = secure_getenv(name);
  return value == nullptr ? "" : value;
}

inline std::string user_socket() {
  const std::string runtime = environment("XDG_RUNTIME_DIR");
  return (runtime.empty() ? "/tmp/pagecast-" + std::to_string(geteuid()) : runtime) + "/pagecast.sock";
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
