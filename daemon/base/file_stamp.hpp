#pragma once

#include <compare>
#include <cstdint>
#include <optional>

#include "common/clock.hpp"

namespace pagecast {

/// Names a file for as long as it exists, whatever its path.
struct FileIdentity {
  uint64_t device = 0;
  uint64_t inode = 0;

  friend auto operator<=>(const FileIdentity&, const FileIdentity&) = default;
};

/// What the inode says about a file's content.
struct FileStamp {
  FileIdentity identity;
  uint64_t mount = 0;
  uint64_t size = 0;
  Nanos modified = 0;
  Nanos changed = 0;

  friend bool operator==(const FileStamp&, const FileStamp&) = default;

  /// Whether any write from now on must move `changed`. Timestamps advance in ticks.
  bool settled() const;
};

/// Nothing unless `fd` is a regular file.
std::optional<FileStamp> stamp_of(int fd);

/// How far a file system lets a cache know about writes.
enum class Coherence {
  none,          ///< a file can change while it is leased
  relaxed_only,  ///< the same, but it is storage, and its stamps follow its content
  while_leased,  ///< once the lease is gone, the stamp may miss a change
  by_stamp,      ///< pages stay good between leases if the stamp is the same
};

Coherence coherence_of(int fd);

}  // namespace pagecast
