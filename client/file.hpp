#pragma once

#include <fcntl.h>

#include <array>
#include <atomic>
#include <cassert>

#include "common/unique_fd.hpp"
#include "protocol/control.hpp"
#include "stats_stripe.hpp"

namespace pagecast::client {

inline constexpr uint64_t kMaxOffset = INT64_MAX;

/// The outcome of opening a file through one connection: either a handle and a file id, or a refusal. It fits
/// one word, so that threads can replace it atomically, and the two cases therefore share their bits. Read
/// those only through `file` and `refusal`.
struct Binding {
  static constexpr uint32_t kIdMask = (1U << 24) - 1;

  uint64_t connection : 24 = 0;  ///< the id of the connection, or 0 for none
  uint64_t file_or_refusal : 24 = 0;
  uint64_t handle : 16 = protocol::kNoHandle;

  /// Makes the binding from the reply to an `open` request.
  static Binding from(uint32_t connection, const protocol::Reply& reply) {
    const auto opened = reply.body_as<protocol::OpenBody>();
    const auto handle = static_cast<protocol::Handle>(opened.handle);
    return {connection & kIdMask, (handle != protocol::kNoHandle ? opened.file : reply.refusal) & kIdMask,
            handle};
  }

  bool has_handle() const { return handle != protocol::kNoHandle; }

  /// Returns the file's id in the pool. Requires has_handle().
  FileId file() const {
    assert(has_handle());
    return file_or_refusal;
  }

  /// Returns why the daemon gave no handle, or `none` if it gave one.
  protocol::Reason refusal() const {
    return has_handle() ? protocol::Reason::none : static_cast<protocol::Reason>(file_or_refusal);
  }
};
static_assert(std::atomic<Binding>::is_always_lock_free);

}  // namespace pagecast::client

/// An open file of the library. Threads may share it.
struct pagecast_file {
  /// Returns whether a descriptor with these status flags reads through the kernel's cache.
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
