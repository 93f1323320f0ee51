#pragma once

#include <sys/socket.h>
#include <unistd.h>

#include <cstdlib>
#include <string>

#include "common/packet.hpp"
#include "protocol/find_daemon.hpp"

/// Where daemons listen.
namespace pagecast::protocol {

/// Returns the value of an environment variable. It is empty if the variable is not set, or if the program is
/// set-user-ID or the like.
inline std::string environment(const char* name) {
  const char* value = secure_getenv(name);
  return value == nullptr ? "" : value;
}

/// Returns the path at which the effective user's own daemon listens.
inline std::string user_socket() {
  return with_user_socket(environment(kRuntimeVariable).c_str(), geteuid(), [](PathParts parts) {
    std::string path;
    for (const char* part : parts) path += part;
    return path;
  });
}

/// Connects to the daemon at PAGECAST_SOCKET if that is set, and otherwise to the user's or the system's.
/// Returns an empty descriptor, with errno set, on failure.
inline UniqueFd connect_to_daemon() {
  struct Calls {
    static UniqueFd connect(PathParts path) { return connect_to_path(path); }
    static uid_t user() { return geteuid(); }
    static bool lstat(const char* path, struct stat& status) { return ::lstat(path, &status) == 0; }
    static bool peer(int socket, ucred& credentials) {
      socklen_t size = sizeof credentials;
      return getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &credentials, &size) == 0;
    }
  };
  return find_daemon<Calls>(environment(kSocketVariable).c_str(), environment(kRuntimeVariable).c_str());
}

}  // namespace pagecast::protocol
