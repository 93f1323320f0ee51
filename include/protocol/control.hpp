#pragma once

#include <fcntl.h>

#include <array>
#include <cstdint>
#include <vector>

#include "common/unique_fd.hpp"
#include "protocol/channel.hpp"
#include "protocol/pool.hpp"

/// Messages on the control socket. Every request but `wake` gets one reply, with its serial.
namespace pagecast::protocol {

/// Covers these messages and the layout of all shared memory. Each version has only added to the one before,
/// so a daemon serves older clients too, and answers them in their own version.
inline constexpr uint32_t kVersion = 2;

/// A writer that was told that the daemon needs no word of its writes, or that found none, asks again after
/// so long.
inline constexpr Nanos kWriteVerdictLasts = 50 * kMillisecond;
/// A daemon with relaxed rules therefore listens for so long before it serves.
inline constexpr Nanos kRelaxedStartDelay = 2 * kWriteVerdictLasts;

struct Request {
  enum class Kind : uint32_t {
    hello,   ///< carries kProofs, opened; the reply carries the pulse, the pool and the channel
    open,    ///< carries the file; the reply has a handle and a file id, or a refusal
    close,   ///< gives up a handle
    cancel,  ///< withdraws the planned reads before `sequence_position`: of one handle, or of kNoHandle for
             ///< all
    status,  ///< needs no hello; the reply carries a file of JSON
    wake,
    /// Needs no hello. Carries a file that was written: `length` bytes (kRestOfFile: all) from `offset`. The
    /// reply has a refusal unless the file is under relaxed coherence, and that is `excluded` if no file is.
    wrote,
    /// As `hello`, but the session belongs to the process and not to the socket. The process's further
    /// requests come on any socket, with the same serial as this one. They are refused with `no_daemon` once
    /// the session has ended: with the process, at its next `attach`, or after lying idle.
    attach,
    detach,   ///< ends that session
    consult,  ///< carries a file; the reply has its standing
  };

  static constexpr uint32_t kRestOfFile = UINT32_MAX;

  static Request for_write(uint64_t offset, uint64_t length) {
    return {.kind = Kind::wrote,
            .length = static_cast<uint32_t>(std::min<uint64_t>(length, kRestOfFile)),
            .offset = offset};
  }

  uint32_t version = kVersion;
  Kind kind = Kind::wake;
  uint32_t serial = 0;
  union {
    uint32_t handle = kNoHandle;
    uint32_t length;
  };
  union {
    uint64_t sequence_position = 0;
    uint64_t offset;
  };
};
static_assert(sizeof(Request) == 24);

struct Reply {
  enum Standing : uint32_t {
    excluded = 1,
    never_prefetched = 2,
    pinned = 4,
    held = 8,  ///< the pool has some of its pages
  };

  uint32_t version = kVersion;
  uint32_t serial = 0;
  uint32_t refusal = 0;  ///< a Reason
  uint32_t handle = kNoHandle;
  union {
    FileId file = 0;
    uint32_t standing;
  };
  PoolGeometry geometry;
  Nanos clock = 0;  ///< the daemon's, which differs from the client's in another time namespace
};
static_assert(sizeof(Reply) == 40);

/// What a client opens to show which view of the file system it has.
inline constexpr std::array<const char*, 3> kProofs = {"/proc/self/ns/user", "/proc/self/ns/mnt", "/"};

/// Those that can be opened.
inline std::vector<UniqueFd> open_proofs() {
  std::vector<UniqueFd> proofs;
  for (const char* path : kProofs) {
    if (UniqueFd proof{open(path, O_RDONLY | O_CLOEXEC)}) proofs.push_back(std::move(proof));
  }
  return proofs;
}

}  // namespace pagecast::protocol
