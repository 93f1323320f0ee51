#include "base/domain.hpp"

#include <linux/nsfs.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <algorithm>

#include "base/process.hpp"
#include "base/text.hpp"
#include "common/error.hpp"
#include "protocol/control.hpp"

namespace pagecast {
namespace {

/// Reads a socket option whose size varies.
template <typename Container>
bool read_option(int socket, int option, Container& value) {
  // With no room offered, the kernel only says how much it needs.
  socklen_t size = 0;
  char no_room = 0;
  if (getsockopt(socket, SOL_SOCKET, option, &no_room, &size) != 0 && errno != ERANGE) return false;
  value.resize(size / sizeof(typename Container::value_type));
  return getsockopt(socket, SOL_SOCKET, option, value.data(), &size) == 0;
}

std::vector<FileIdentity> own_view() {
  std::vector<FileIdentity> view;
  for (const char* path : protocol::kProofs) {
    struct stat status {};
    if (stat(path, &status) == 0) view.push_back({status.st_dev, status.st_ino});
  }
  return view;
}

/// Returns the identities of the proofs, or nothing unless the first two are a user and a mount namespace.
std::vector<FileIdentity> view_of(const std::vector<UniqueFd>& proofs, const std::vector<FileIdentity>& own) {
  if (proofs.size() != protocol::kProofs.size() || own.size() != proofs.size()) return {};
  std::vector<FileIdentity> view;
  for (const UniqueFd& proof : proofs) {
    struct stat status {};
    if (fstat(proof.get(), &status) != 0) return {};
    view.push_back({status.st_dev, status.st_ino});
  }
  const auto is_namespace = [&](size_t i, int kind) {
    return view[i].device == own[i].device && ioctl(proofs[i].get(), NS_GET_NSTYPE) == kind;
  };
  if (!is_namespace(0, CLONE_NEWUSER) || !is_namespace(1, CLONE_NEWNS)) return {};
  return view;
}

}  // namespace

bool is_lasting(const std::vector<FileIdentity>& view) {
  // The kernel numbers namespaces upwards from just below this, and the first network namespace may come
  // first.
  constexpr uint64_t kLastOfTheFirst = 0xf0000001;
  std::vector<FileIdentity> own = own_view();
  if (view.size() != own.size() || own.size() != protocol::kProofs.size()) return false;
  if (view[kMountNamespace].inode <= kLastOfTheFirst) own[kMountNamespace] = view[kMountNamespace];
  return view == own;
}

std::optional<Credentials> peer_credentials(int socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return {};
  return Credentials{peer.pid, peer.uid, peer.gid};
}

Peer identify_peer(int socket, std::vector<UniqueFd> proofs) {
  const auto credentials = peer_credentials(socket);
  if (!credentials) throw_errno("cannot identify a client");
  Peer peer{.domain = {.uid = credentials->uid, .gid = credentials->gid}, .pid = credentials->pid};
  peer.name = trim(read_process_file(peer.pid, "comm"));

  Domain& domain = peer.domain;
  const bool has_groups = read_option(socket, SO_PEERGROUPS, domain.groups);
  std::ranges::sort(domain.groups);
  read_option(socket, SO_PEERSEC, domain.security_label);
  const std::vector<FileIdentity> own = own_view();
  domain.view = view_of(proofs, own);
  if (domain.view.empty() || !has_groups) {
    static uint64_t isolated_domains = 0;
    domain.isolation_id = ++isolated_domains;
  } else if (!is_lasting(domain.view)) {
    peer.view_descriptors = std::move(proofs);
  }
  return peer;
}

Domain own_domain() {
  std::array<int, 2> ends{};
  checked(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()), "socketpair");
  const std::array<UniqueFd, 2> sockets{UniqueFd(ends[0]), UniqueFd(ends[1])};
  return identify_peer(sockets[0].get(), protocol::open_proofs()).domain;
}

}  // namespace pagecast
