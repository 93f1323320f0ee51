#include "common/packet.hpp"

#include <poll.h>
#include <sys/socket.h>

#include <algorithm>

namespace pagecast {

bool make_socket_address(const std::string& path, sockaddr_un& address) {
  return join_socket_address({path.c_str()}, address);
}

UniqueFd connect_to_path(PathParts path) {
  sockaddr_un address{};
  if (!join_socket_address(path, address)) return {};
  UniqueFd fd(socket(AF_UNIX, kPacketSocketType, 0));
  if (!fd || connect(fd.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) return {};
  return fd;
}

bool send_packet(int socket, std::span<const std::byte> packet, std::span<const int> descriptors) {
  PacketHeader header(packet);
  return sendmsg(socket, header.prepare_to_send(descriptors), MSG_DONTWAIT | MSG_NOSIGNAL) >= 0;
}

Received receive_packet(int socket, std::span<std::byte> packet, std::vector<UniqueFd>& descriptors) {
  PacketHeader header(packet);
  descriptors.clear();
  const ssize_t size = recvmsg(socket, header.prepare_to_receive(), MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
  if (size < 0) return errno == EAGAIN || errno == EINTR ? Received::nothing : Received::closed;
  for (const int fd : header.descriptors()) descriptors.emplace_back(fd);
  return header.is_whole(size) ? Received::packet : Received::closed;
}

std::array<UniqueFd, 2> make_socket_pair() {
  std::array<int, 2> ends{-1, -1};
  socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data());
  return {UniqueFd(ends[0]), UniqueFd(ends[1])};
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
