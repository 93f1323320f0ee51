#pragma once

#include <sys/socket.h>
#include <sys/stat.h>

#include <array>
#include <charconv>

#include "common/packet_parts.hpp"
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

/// Returns whether only root or `user` can have let `owner` listen at the address: every folder on the way is
/// one of theirs, and nobody else can write to it. That is so in /run, and never in /tmp.
template <typename Calls>
bool is_granted_place(sockaddr_un address, uid_t user, uid_t owner) {
  const std::span path(address.sun_path);
  if (path[0] != '/') return false;
  for (size_t end = 1; path[end] != '\0'; ++end) {
    if (path[end] != '/') continue;
    path[end] = '\0';
    // A link counts as open to all.
    struct stat folder {};
    if (!Calls::lstat(path.data(), folder) || (folder.st_mode & (S_IWGRP | S_IWOTH)) != 0 ||
        (folder.st_uid != 0 && folder.st_uid != user && folder.st_uid != owner)) {
      return false;
    }
    path[end] = '/';
  }
  return true;
}

/// Connects, but fails with EPERM unless the listener may be handed this process's files and be believed: it
/// is this user or root, or has been granted its place.
template <typename Calls>
auto connect_trusted(PathParts path) {
  auto socket = Calls::connect(path);
  if (!socket) return socket;
  const uid_t user = Calls::user();
  ucred peer{};
  sockaddr_un address{};
  if (Calls::peer(socket.get(), peer) &&
      (peer.uid == user || peer.uid == 0 ||
       (join_socket_address(path, address) && is_granted_place<Calls>(address, user, peer.uid)))) {
    return socket;
  }
  errno = EPERM;
  return decltype(socket)();
}

/// Connects to the socket at `chosen` unless that is empty, and otherwise to the user's socket or, failing
/// that, the system's. `Calls` has these static functions: `connect(PathParts)` returns an owned socket that
/// is false on failure, and `user()` the effective user; `peer(int socket, ucred&)` reads SO_PEERCRED, and
/// with `lstat(const char*, struct stat&)` returns whether it could. The result and errno are those of the
/// last attempt.
template <typename Calls>
auto find_daemon(const char* chosen, const char* runtime_folder) {
  if (*chosen != '\0') return connect_trusted<Calls>({chosen});
  if (auto socket = with_user_socket(runtime_folder, Calls::user(), connect_trusted<Calls>)) return socket;
  return connect_trusted<Calls>({kSystemSocket});
}

}  // namespace pagecast::protocol
