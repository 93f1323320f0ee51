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

/// The fields of an inode by which a change to the file's content is detected. Coherence says how far equal
/// stamps can be trusted on each file system.
struct FileStamp {
  FileIdentity identity;
  uint64_t mount = 0;
  uint64_t size = 0;
  Nanos modified = 0;  ///< mtime
  Nanos changed = 0;   ///< ctime

  friend bool operator==(const FileStamp&, const FileStamp&) = default;

  /// Returns whether `changed` is old enough that a later write must get a different timestamp. Timestamps
  /// advance in ticks, so a second write within the same tick would leave the stamp as it was.
  bool settled() const;
};

/// Returns the stamp of an open file, or nothing if it is not a regular file or cannot be examined. On a
/// network file system it uses the kernel's cached attributes, and does not ask the server.
std::optional<FileStamp> stamp_of(int fd);

/// How far a file system lets a cache know about writes.
enum class Coherence {
  none,          ///< neither a lease nor the stamp can be trusted
  relaxed_only,  ///< a lease misses writes, but the stamp follows the content, as on NFS
  while_leased,  ///< a lease sees every write, but the stamp may miss one
  by_stamp,      ///< both can be trusted, so pages stay valid between leases if the stamp is the same
};

/// Classifies an open file by its file system. An unknown one, or a failure, gives Coherence::none.
Coherence coherence_of(int fd);

}  // namespace pagecast
