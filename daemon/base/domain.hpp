#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "base/file_stamp.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

/// Processes that can open the same files, and so may see each other's cached pages.
struct Domain {
  uid_t uid = 0;
  gid_t gid = 0;
  std::vector<gid_t> groups;
  std::string security_label;
  std::vector<FileIdentity> view;  ///< of protocol::kProofs
  uint64_t isolation_id = 0;       ///< unique to a process that could not show its domain

  friend auto operator<=>(const Domain&, const Domain&) = default;
};

/// The process at the other end of a socket.
struct Peer {
  Domain domain;
  pid_t pid = 0;
  std::string name;
  /// Set unless its view is lasting. They keep the numbers in `view` from being reused.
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

/// Places in a view.
inline constexpr size_t kMountNamespace = 1;

/// Whether the view is the daemon's own, or differs only in having the machine's first mount namespace, as
/// clients do when systemd confines the daemon. The numbers of those are never reused.
bool is_lasting(const std::vector<FileIdentity>& view);

/// The domain of clients that run as this process does.
Domain own_domain();

/// `proofs` are the peer's descriptors of protocol::kProofs. Throws if the socket has no peer.
Peer identify_peer(int socket, std::vector<UniqueFd> proofs);

}  // namespace pagecast
