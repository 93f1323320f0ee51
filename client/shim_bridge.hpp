#pragma once

#include <sys/uio.h>

#include <compare>
#include <cstdint>
#include <optional>
#include <span>

#include "protocol/reason.hpp"

/// What the library and the shim know of each other, where a program has both. Neither needs the other.
namespace pagecast::client {

/// A read that the managed cache has served. Each of its pages counts once.
struct ServedRead {
  uint64_t bytes = 0;
  uint64_t hits = 0;        ///< pages that were there from an earlier read
  uint64_t prefetched = 0;  ///< pages that were fetched ahead for this one
  uint64_t misses = 0;      ///< pages that were fetched when it asked
  /// It had prefetched pages and did not wait, and the kernel's readahead would not have foreseen it.
  bool avoided_stall = false;
};

struct Inode {
  uint64_t device = 0;
  uint64_t number = 0;

  friend auto operator<=>(const Inode&, const Inode&) = default;
};

/// Reads through the library. Returns bytes or a negated errno; or nothing, if the file has no hints.
using ReadHinted = std::optional<ssize_t> (*)(Inode file, std::span<const iovec> buffers, off_t offset);

struct ShimAccess {
  // For the line that `pagecast run` prints.
  void (*count_served)(const ServedRead& read);
  void (*count_passed)(uint64_t bytes, protocol::Reason refusal);
  /// `change` is 1 at a file's first hint, and -1 when it is closed.
  void (*count_hinted_file)(uint64_t device, uint64_t inode, int change);
};

}  // namespace pagecast::client

/// The shim defines it. The number in its name changes with anything in this file.
extern "C" __attribute__((weak, visibility("default"))) const pagecast::client::ShimAccess*
pagecast_shim_bridge_1(pagecast::client::ReadHinted read_hinted);
