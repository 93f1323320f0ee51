#pragma once

#include <fcntl.h>

#include <array>
#include <cstdint>
#include <vector>

#include "base/unique_fd.hpp"
#include "protocol/channel.hpp"
#include "protocol/pool.hpp"

/// Messages on the control socket. Every request but `wake` gets one reply, with its serial.
namespace pagecast::protocol {

/// Covers these messages and the layout of all shared memory.
inline constexpr uint32_t kVersion = 1;

struct Request {
  enum class Kind : uint32_t {
    hello,   ///< carries kProofs, opened; the reply carries the pulse, the pool and the channel
    open,    ///< carries the file; the reply has a handle and a file id, or a refusal
    close,   ///< gives up a handle
    cancel,  ///< withdraws the planned reads before `plan_position`: of one handle, or of kNoHandle for all
    status,  ///< needs no hello; the reply carries a file of JSON
    wake,
    /// Carries a file that was written: `handle` bytes (kRestOfFile: all) from `plan_position`. The reply
    /// has a refusal unless the file is under relaxed coherence.
    wrote,
  };

  static constexpr uint32_t kRestOfFile = UINT32_MAX;

  uint32_t version = kVersion;
  Kind kind = Kind::wake;
  uint32_t serial = 0;
  uint32_t handle = kNoHandle;
  uint64_t plan_position = 0;
};
static_assert(sizeof(Request) == 24);

struct Reply {
  uint32_t version = kVersion;
  uint32_t serial = 0;
  uint32_t refusal = 0;  ///< a Reason
  uint32_t handle = kNoHandle;
  FileId file = 0;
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
