#include "common/packet.hpp"

#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <cstring>

namespace pagecast {
namespace {

struct alignas(cmsghdr) Ancillary {
  std::array<char, CMSG_SPACE(sizeof(int) * kMaxPacketDescriptors)> bytes{};
};

}  // namespace

bool make_socket_address(const std::string& path, sockaddr_un& address) {
  address = {.sun_family = AF_UNIX};
  if (path.size() >= sizeof address.sun_path) {
    errno = ENAMETOOLONG;
    return false;
  }
  path.copy(address.sun_path, path.size());
  return true;
}

UniqueFd connect_to(const std::string& path) {
  sockaddr_un address{};
  if (!make_socket_address(path, address)) return {};
  UniqueFd fd(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (!fd || connect(fd.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) return {};
  return fd;
}

bool send_packet(int socket, std::span<const std::byte> packet, std::span<const int> descriptors) {
  assert(descriptors.size() <= kMaxPacketDescriptors);
  iovec data{const_cast<std::byte*>(packet.data()), packet.size()};
  msghdr message{.msg_iov = &data, .msg_iovlen = 1};
  Ancillary ancillary;
  if (!descriptors.empty()) {
    message.msg_control = ancillary.bytes.data();
    message.msg_controllen = CMSG_SPACE(descriptors.size_bytes());
    auto* header = reinterpret_cast<cmsghdr*>(ancillary.bytes.data());
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    header->cmsg_len = CMSG_LEN(descriptors.size_bytes());
    std::memcpy(CMSG_DATA(header), descriptors.data(), descriptors.size_bytes());
  }
  return sendmsg(socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0;
}

Received receive_packet(int socket, std::span<std::byte> packet, std::vector<UniqueFd>& descriptors) {
  iovec data{packet.data(), packet.size()};
  Ancillary ancillary;
  msghdr message{.msg_iov = &data,
                 .msg_iovlen = 1,
                 .msg_control = ancillary.bytes.data(),
                 .msg_controllen = ancillary.bytes.size()};
  descriptors.clear();
  const ssize_t size = recvmsg(socket, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
  if (size < 0) return errno == EAGAIN || errno == EINTR ? Received::nothing : Received::closed;
  for (cmsghdr* header = CMSG_FIRSTHDR(&message); header != nullptr; header = CMSG_NXTHDR(&message, header)) {
    if (header->cmsg_level != SOL_SOCKET || header->cmsg_type != SCM_RIGHTS) continue;
    for (size_t at = 0; CMSG_LEN(at) < header->cmsg_len; at += sizeof(int)) {
      int fd = -1;
      std::memcpy(&fd, CMSG_DATA(header) + at, sizeof fd);
      descriptors.emplace_back(fd);
    }
  }
  const bool whole = static_cast<size_t>(size) == packet.size() && (message.msg_flags & MSG_TRUNC) == 0;
  return whole ? Received::packet : Received::closed;
}

bool wait_readable(int fd, Nanos timeout) {
  const Nanos deadline = now() + timeout;
  pollfd watch{.fd = fd, .events = POLLIN};
  while (true) {
    const timespec left = to_timespec(std::max<Nanos>(0, deadline - now()));
    const int ready = ppoll(&watch, 1, &left, nullptr);
    if (ready >= 0 || errno != EINTR) return ready > 0;
  }
}

}  // namespace pagecast
