#pragma once

#include <fcntl.h>

#include <array>
#include <atomic>

#include "base/unique_fd.hpp"
#include "counts.hpp"
#include "protocol/channel.hpp"

namespace pagecast::client {

/// What one connection calls a file. It fits a word, so that it changes in one step.
struct Binding {
  static constexpr uint32_t kIdMask = (1U << 24) - 1;

  uint64_t connection : 24 = 0;  ///< 0 for none
  uint64_t file : 24 = 0;        ///< a FileId; without a handle, the Reason why there is none
  uint64_t handle : 16 = protocol::kNoHandle;

  bool has_handle() const { return handle != protocol::kNoHandle; }
};
static_assert(std::atomic<Binding>::is_always_lock_free);

}  // namespace pagecast::client

struct pagecast_file {
  /// By the flags of its descriptor.
  static bool reads_plainly(int flags) { return (flags & (O_DIRECT | O_PATH)) == 0; }

  pagecast::UniqueFd fd;  ///< or in a file of the shim's, which is never destroyed, the program's own
  /// Whether its reads are plain reads of a regular file.
  bool cacheable = false;
  /// Relaxed: what it names was set up by a round trip through the kernel.
  std::atomic<pagecast::client::Binding> binding;
  /// When the daemon may next be asked to cache it after all. Relaxed: only a rate limit.
  std::atomic<pagecast::Nanos> retry_at;
  std::array<pagecast::client::Counts, 8> counts;
};

namespace pagecast::client {

using File = pagecast_file;

}  // namespace pagecast::client
