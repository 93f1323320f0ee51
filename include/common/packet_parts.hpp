#pragma once

#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <cassert>
#include <cerrno>
#include <cstddef>
#include <initializer_list>
#include <span>

/// The arguments of the system calls that exchange packets. The shim must make those calls in its own way, so
/// they are left to the caller. Nothing here allocates, throws or makes a system call.
namespace pagecast {

inline constexpr size_t kMaxPacketDescriptors = 4;

/// The type of every socket that carries packets.
inline constexpr int kPacketSocketType = SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK;

/// The pieces of a path, in order.
using PathParts = std::initializer_list<const char*>;

/// Sets `address` to the path. Returns false, with errno ENAMETOOLONG, if the path does not fit.
inline bool join_socket_address(PathParts path, sockaddr_un& address) {
  address = {.sun_family = AF_UNIX};
  size_t length = 0;
  for (const char* part : path) {
    for (; *part != '\0'; ++part) {
      if (length + 1 == sizeof address.sun_path) {
        errno = ENAMETOOLONG;
        return false;
      }
      address.sun_path[length++] = *part;
    }
  }
  return true;
}

/// The `msghdr` of one packet, with room for its descriptors. Use each object for one call of sendmsg or
/// recvmsg. The packet's bytes stay the caller's, and must outlive that call.
class PacketHeader {
 public:
  explicit PacketHeader(std::span<const std::byte> packet)
      : data_{const_cast<std::byte*>(packet.data()), packet.size()} {}
  PacketHeader(const PacketHeader&) = delete;
  PacketHeader& operator=(const PacketHeader&) = delete;

  /// Returns the argument for sendmsg. Requires at most kMaxPacketDescriptors descriptors.
  const msghdr* prepare_to_send(std::span<const int> descriptors) {
    assert(descriptors.size() <= kMaxPacketDescriptors);
    if (descriptors.empty()) return &message_;
    *reinterpret_cast<cmsghdr*>(rights_.header.data()) = {CMSG_LEN(descriptors.size_bytes()), SOL_SOCKET,
                                                          SCM_RIGHTS};
    // This must not become a call of memcpy, in which a thread sanitizer would find races on the stack of the
    // shim's own thread.
    for (size_t i = 0; i < kMaxPacketDescriptors; ++i)
      rights_.descriptors[i] = i < descriptors.size() ? descriptors[i] : -1;
    message_.msg_control = &rights_;
    message_.msg_controllen = CMSG_SPACE(descriptors.size_bytes());
    return &message_;
  }

  /// Returns the argument for recvmsg, which writes to the packet's bytes.
  msghdr* prepare_to_receive() {
    message_.msg_control = &rights_;
    message_.msg_controllen = sizeof rights_;
    return &message_;
  }

  // The rest is for after a recvmsg that has succeeded.

  /// Returns the descriptors that came with the packet, which the caller must close.
  std::span<const int> descriptors() const {
    // Any other control message that comes first leaves no room for descriptors behind it.
    const auto& header = *reinterpret_cast<const cmsghdr*>(rights_.header.data());
    if (message_.msg_controllen < sizeof header || header.cmsg_level != SOL_SOCKET ||
        header.cmsg_type != SCM_RIGHTS)
      return {};
    return {rights_.descriptors.data(), (header.cmsg_len - CMSG_LEN(0)) / sizeof(int)};
  }

  /// Returns whether the packet had exactly the expected size, given what recvmsg returned.
  bool is_whole(ssize_t received) const {
    return static_cast<size_t>(received) == data_.iov_len && (message_.msg_flags & MSG_TRUNC) == 0;
  }

  /// Returns whether the kernel dropped descriptors, as it does when the process has no numbers free.
  bool lost_descriptors() const { return (message_.msg_flags & MSG_CTRUNC) != 0; }

 private:
  struct Rights {
    alignas(cmsghdr) std::array<std::byte, sizeof(cmsghdr)> header{};
    std::array<int, kMaxPacketDescriptors> descriptors{};
  };
  static_assert(offsetof(Rights, descriptors) == CMSG_LEN(0) &&
                sizeof(Rights) == CMSG_SPACE(sizeof(int) * kMaxPacketDescriptors));

  iovec data_;
  Rights rights_;
  msghdr message_{.msg_iov = &data_, .msg_iovlen = 1};
};

}  // namespace pagecast
