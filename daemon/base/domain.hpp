#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "base/file_stamp.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

/// A trust domain: the processes that can open the same files, and so may see each other's cached pages. Two
/// processes share a pool only if their domains compare equal.
struct Domain {
  uid_t uid = 0;
  gid_t gid = 0;
  std::vector<gid_t> groups;
  std::string security_label;
  std::vector<FileIdentity> view;  ///< the namespaces and root, in the order of protocol::kProofs
  uint64_t isolation_id = 0;       ///< 0, or a unique number if the peer could not prove its domain

  friend auto operator<=>(const Domain&, const Domain&) = default;
};

/// The process at the other end of a socket.
struct Peer {
  Domain domain;
  pid_t pid = 0;
  std::string name;
  /// Open descriptors of the peer's view, which keep the inode numbers in it from being reused. This is empty
  /// if is_lasting() holds for the view, or if the domain is isolated.
  std::vector<UniqueFd> view_descriptors;
};

/// The process, user and group that a peer had when it connected.
struct Credentials {
  pid_t pid = 0;  ///< 0 for a process outside this one's PID namespace
  uid_t uid = 0;
  gid_t gid = 0;
};

/// Asks the kernel who is at the other end of a Unix socket. Returns nothing, with errno set, if that fails.
std::optional<Credentials> peer_credentials(int socket);

/// The index of the mount namespace in Domain::view.
inline constexpr size_t kMountNamespace = 1;

/// Returns whether a view's inode numbers can never be reused while the daemon runs. That holds for the
/// daemon's own view, and for one that differs only in having the machine's first mount namespace, as clients
/// do when systemd confines the daemon.
bool is_lasting(const std::vector<FileIdentity>& view);

/// Returns the domain of a client that runs with this process's credentials and namespaces.
Domain own_domain();

/// Works out who is at the other end of a Unix socket. `proofs` are the descriptors that the peer sent for
/// protocol::kProofs. If they are missing or wrong, the peer gets an isolated domain, equal to no other.
/// Throws std::system_error if the kernel gives no credentials. It is not thread-safe.
Peer identify_peer(int socket, std::vector<UniqueFd> proofs);

}  // namespace pagecast
