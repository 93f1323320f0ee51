#pragma once

#include <sys/un.h>

#include <array>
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

/// The outcome of a receive: a whole packet, nothing yet, or a socket that is of no more use.
enum class Received { packet, nothing, closed };

/// Sets `address` to the path. Returns false, with errno ENAMETOOLONG, if the path does not fit.
bool make_socket_address(const std::string& path, sockaddr_un& address);

/// Connects to a listening socket without waiting. Returns an empty descriptor, with errno set, on failure.
/// EAGAIN means that the listener's queue is full.
UniqueFd connect_to_path(PathParts path);
inline UniqueFd connect_to(const std::string& path) { return connect_to_path({path.c_str()}); }

/// Returns two sockets that are connected to each other, or empty ones with errno set.
std::array<UniqueFd, 2> make_socket_pair();

/// Sends a packet with copies of the descriptors, which stay the caller's. Returns false, with errno set, on
/// failure, which includes a full socket. Requires at most kMaxPacketDescriptors descriptors.
bool send_packet(int socket, std::span<const std::byte> packet, std::span<const int> descriptors);

/// Receives one packet, and replaces `descriptors` with those that came with it. A packet of any other size
/// than `packet` counts as `closed`. Descriptors that this process has no room for are missing.
Received receive_packet(int socket, std::span<std::byte> packet, std::vector<UniqueFd>& descriptors);

/// Waits until `fd` is readable or has been hung up on, and returns false if the time runs out first. Signals
/// do not cut the wait short.
bool wait_readable(int fd, Nanos timeout);

/// Sends the bytes of `message` as one packet.
template <typename Message>
bool send_message(int socket, const Message& message, std::span<const int> descriptors = {}) {
  return send_packet(socket, std::as_bytes(std::span(&message, 1)), descriptors);
}

/// Receives one packet into the bytes of `message`.
template <typename Message>
Received receive_message(int socket, Message& message, std::vector<UniqueFd>& descriptors) {
  return receive_packet(socket, std::as_writable_bytes(std::span(&message, 1)), descriptors);
}

}  // namespace pagecast
