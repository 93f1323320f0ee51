#pragma once

#include <sys/socket.h>

#include <array>
#include <charconv>

#include "protocol/names.hpp"

/// The order in which a client looks for a daemon. The library and the shim both follow it, each with its own
/// system calls. Nothing here allocates or throws.
namespace pagecast::protocol {

/// Calls `use` with the PathParts of a user's socket, and returns its result. `runtime_folder` is the value
/// of kRuntimeVariable, or empty.
template <typename Use>
auto with_user_socket(const char* runtime_folder, uid_t user, const Use& use) {
  if (*runtime_folder != '\0') return use({runtime_folder, kUserSocketName});
  std::array<char, 16> digits{};
  std::to_chars(digits.data(), &digits.back(), user);
  return use({kUserFolderPrefix, digits.data(), kUserSocketName});
}

/// Connects to the socket at `chosen` unless that is empty, and otherwise to the user's socket or, failing
/// that, the system's. `Calls` has three static functions: `connect(PathParts)` returns an owned socket that
/// is false on failure, `user()` returns the effective user, and `peer(int socket, ucred&)` reads SO_PEERCRED
/// and returns whether it could. The result and errno are those of the last `connect`.
template <typename Calls>
auto find_daemon(const char* chosen, const char* runtime_folder) {
  if (*chosen != '\0') return Calls::connect({chosen});
  const uid_t user = Calls::user();
  if (auto socket = with_user_socket(runtime_folder, user, Calls::connect)) {
    // Anyone can make a directory in /tmp, and a daemon is handed the client's files.
    ucred peer{};
    if (Calls::peer(socket.get(), peer) && (peer.uid == user || peer.uid == 0)) return socket;
  }
  return Calls::connect({kSystemSocket});
}

}  // namespace pagecast::protocol
