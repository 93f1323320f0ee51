#pragma once

#include <sys/un.h>

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "common/clock.hpp"
#include "common/packet_parts.hpp"
#include "common/unique_fd.hpp"

/// Fixed-size messages with attached descriptors, over Unix SOCK_SEQPACKET sockets. Only
/// wait_readable blocks, and nothing raises SIGPIPE.
namespace pagecast {

enum class Received { packet, nothing, closed };

/// False with errno ENAMETOOLONG if the path does not fit.
bool make_socket_address(const std::string& path, sockaddr_un& address);

/// An empty descriptor, with errno set, on failure.
UniqueFd connect_to_path(PathParts path);
inline UniqueFd connect_to(const std::string& path) { return connect_to_path({path.c_str()}); }

bool send_packet(int socket, std::span<const std::byte> packet, std::span<const int> descriptors);

/// A packet of any other size than `packet` counts as `closed`. Descriptors that this process has
/// no room for are missing from `descriptors`.
Received receive_packet(int socket, std::span<std::byte> packet, std::vector<UniqueFd>& descriptors);

bool wait_readable(int fd, Nanos timeout);

template <typename Message>
bool send_message(int socket, const Message& message, std::span<const int> descriptors = {}) {
  return send_packet(socket, std::as_bytes(std::span(&message, 1)), descriptors);
}

template <typename Message>
Received receive_message(int socket, Message& message, std::vector<UniqueFd>& descriptors) {
  return receive_packet(socket, std::as_writable_bytes(std::span(&message, 1)), descriptors);
}

}  // namespace pagecast
