#pragma once

#include <fcntl.h>

#include <array>
#include <atomic>

#include "common/unique_fd.hpp"
#include "protocol/control.hpp"
#include "stats_stripe.hpp"

namespace pagecast::client {

inline constexpr uint64_t kMaxOffset = INT64_MAX;

/// What one connection calls a file. It fits a word, so that it changes in one step.
struct Binding {
  static constexpr uint32_t kIdMask = (1U << 24) - 1;

  uint64_t connection : 24 = 0;  ///< 0 for none
  uint64_t file : 24 = 0;        ///< a FileId; without a handle, the Reason why there is none
  uint64_t handle : 16 = protocol::kNoHandle;

  /// From the reply to an `open`.
  static Binding from(uint32_t connection, const protocol::Reply& reply) {
    const auto handle = static_cast<protocol::Handle>(reply.handle);
    return {connection & kIdMask, (handle != protocol::kNoHandle ? reply.file : reply.refusal) & kIdMask,
            handle};
  }

  bool has_handle() const { return handle != protocol::kNoHandle; }
};
static_assert(std::atomic<Binding>::is_always_lock_free);

}  // namespace pagecast::client

struct pagecast_file {
  /// By the flags of its descriptor.
  static bool reads_plainly(int flags) { return (flags & (O_DIRECT | O_PATH)) == 0; }

  pagecast::UniqueFd fd;
  /// Whether its reads are plain reads of a regular file.
  bool cacheable = false;
  /// Relaxed: what it names was set up by a round trip through the kernel.
  std::atomic<pagecast::client::Binding> binding;
  /// When the daemon may next be asked to cache it after all. Relaxed: only a rate limit.
  std::atomic<pagecast::Nanos> retry_at;
  // These two belong to HintedFiles.
  std::atomic<bool> hinted;
  std::atomic<uint32_t> shim_reads;
  std::array<pagecast::client::StatsStripe, 8> counts;
};

namespace pagecast::client {

using File = pagecast_file;

}  // namespace pagecast::client
