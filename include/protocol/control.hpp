#pragma once

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "common/unique_fd.hpp"
#include "protocol/channel.hpp"
#include "protocol/pool.hpp"

/// Messages on the control socket. Every request but `wake` gets one reply, with its serial.
namespace pagecast::protocol {

/// The version of these messages and of the layout of all shared memory. Each version has only added to the
/// one before, so a daemon serves older clients too, and answers them in their own version.
inline constexpr uint32_t kVersion = 3;

/// A writer that found no daemon, or was told that its writes need not be announced, asks again after this
/// long.
inline constexpr Nanos kWriteVerdictLasts = 50 * kMillisecond;
/// A daemon with relaxed rules therefore listens for so long before it serves.
inline constexpr Nanos kRelaxedStartDelay = 2 * kWriteVerdictLasts;

// A message is a header and a body, whose type follows from the kind of the request. Bodies start at byte 12,
// so they are packed to four bytes. Members named `unused` keep the values that clients and daemons have
// always sent there.
#pragma pack(push, 4)

/// The body of `close` and `cancel` requests.
struct HandleBody {
  uint32_t handle = kNoHandle;
  /// The handle's hinted reads before this position in Channel::sequence are withdrawn.
  uint64_t sequence_position = 0;
};

/// The body of a `wrote` request.
struct WriteBody {
  static constexpr uint32_t kRestOfFile = UINT32_MAX;

  uint32_t length = 0;  ///< in bytes, or kRestOfFile
  uint64_t offset = 0;
};

/// The body of the reply to `open`.
struct OpenBody {
  uint32_t handle = kNoHandle;  ///< kNoHandle if the file was refused
  FileId file = 0;
  std::array<uint32_t, 5> unused{};
};

/// The body of the reply to `consult`.
struct FileStatusBody {
  enum Flag : uint32_t {
    excluded = 1,
    never_prefetched = 2,
    pinned = 4,
    held = 8,        ///< the pool has some of the file's pages
    requested = 16,  ///< a rule or a `warmed` request has named it for the cache
  };

  uint32_t unused_before = kNoHandle;
  uint32_t flags = 0;
  std::array<uint32_t, 5> unused_after{};
};

/// The body of the reply to `hello` and `attach`.
struct WelcomeBody {
  std::array<uint32_t, 2> unused{kNoHandle, 0};
  PoolGeometry geometry;
  Nanos clock =
      0;  ///< the daemon's monotonic time, which differs from the client's in another time namespace
};

#pragma pack(pop)

/// A message from a client. Descriptors that it carries travel beside it, as SCM_RIGHTS.
struct Request {
  enum class Kind : uint32_t {
    /// Starts a session that lasts as long as the socket. It carries kProofs, opened. The reply has a
    /// WelcomeBody, and carries the heartbeat page, the pool and the channel.
    hello,
    /// Carries a file. The reply has an OpenBody, and a refusal if that has no handle.
    open,
    /// Gives up the handle in its HandleBody.
    close,
    /// Withdraws the hinted reads of the handle in its HandleBody, or of all handles if that is kNoHandle.
    cancel,
    /// Needs no session. The reply carries a file of JSON.
    status,
    /// Needs no session, and only wakes the daemon.
    wake,
    /// Needs no session. It carries a file that was written, and has a WriteBody. The reply has a refusal
    /// unless the file is under relaxed coherence, and that refusal is `excluded` if the daemon has no
    /// relaxed rules at all.
    wrote,
    /// Like `hello`, but the session belongs to the process and not to the socket. The process's further
    /// requests come on any socket, with the same serial as this one. They are refused with `no_daemon` once
    /// the session has ended: with the process, at its next `attach`, or after lying idle.
    attach,
    /// Ends the session that `attach` started.
    detach,
    /// Carries a file, which the daemon neither opens nor leases. The reply has a FileStatusBody.
    consult,
    /// Needs no session. It carries a file that the sender's user has loaded for unchanged programs to read.
    /// Daemons that do not know this kind hang up.
    warmed,
  };
  using Body = std::array<uint32_t, 3>;

  /// Makes a `close` or `cancel` request.
  static constexpr Request for_handle(Kind kind, HandleBody body) {
    return {.kind = kind, .body = std::bit_cast<Body>(body)};
  }

  /// Makes a `wrote` request. A length that does not fit the body stands for the rest of the file.
  static constexpr Request for_write(uint64_t offset, uint64_t length) {
    const WriteBody body{static_cast<uint32_t>(std::min<uint64_t>(length, WriteBody::kRestOfFile)), offset};
    return {.kind = Kind::wrote, .body = std::bit_cast<Body>(body)};
  }

  /// Returns the body as the type that `kind` calls for. Any bytes are a valid value of each type.
  template <typename Typed>
  constexpr Typed body_as() const {
    return std::bit_cast<Typed>(body);
  }

  uint32_t version = kVersion;
  Kind kind = Kind::wake;
  uint32_t serial = 0;
  Body body{kNoHandle};
};

/// The daemon's answer to a request, in that request's version and with its serial.
struct Reply {
  using Body = std::array<uint32_t, 7>;

  /// Makes a reply with one of the bodies above, and no refusal.
  template <typename Typed>
  static constexpr Reply with(Typed body) {
    return {.body = std::bit_cast<Body>(body)};
  }

  /// Returns the body as the type that the request's kind calls for.
  template <typename Typed>
  constexpr Typed body_as() const {
    return std::bit_cast<Typed>(body);
  }

  uint32_t version = kVersion;
  uint32_t serial = 0;
  uint32_t refusal = 0;  ///< a Reason
  Body body{kNoHandle};
};

// Clients of every version depend on this layout.
static_assert(sizeof(Request) == 24 && offsetof(Request, body) == 12);
static_assert(offsetof(HandleBody, handle) == 0 && offsetof(HandleBody, sequence_position) == 4);
static_assert(offsetof(WriteBody, length) == 0 && offsetof(WriteBody, offset) == 4);
static_assert(sizeof(Reply) == 40 && offsetof(Reply, refusal) == 8 && offsetof(Reply, body) == 12);
static_assert(offsetof(OpenBody, handle) == 0 && offsetof(OpenBody, file) == 4);
static_assert(offsetof(FileStatusBody, flags) == 4);
static_assert(offsetof(WelcomeBody, geometry) == 8 && offsetof(WelcomeBody, clock) == 20);

/// What a client opens to show which view of the file system it has.
inline constexpr std::array<const char*, 3> kProofs = {"/proc/self/ns/user", "/proc/self/ns/mnt", "/"};

/// Opens kProofs, and leaves out those that cannot be opened.
inline std::vector<UniqueFd> open_proofs() {
  std::vector<UniqueFd> proofs;
  for (const char* path : kProofs) {
    if (UniqueFd proof{open(path, O_RDONLY | O_CLOEXEC)}) proofs.push_back(std::move(proof));
  }
  return proofs;
}

}  // namespace pagecast::protocol
