#pragma once

#include <pagecast/pagecast.h>

#include "protocol/reason.hpp"

namespace pagecast::client {

/// Is told of each read in the process: the shim's, and those that the program makes of the library itself.
using ReadObserver = void (*)(const pagecast_stats& counts, protocol::Reason refusal);

/// What the shim needs of the library beyond its public interface. The two ship together, and share one
/// connection, so that a program's own hints apply to the reads that the shim serves.
struct ShimAccess {
  /// A file that is never freed, and owns no descriptor. Null if there is no memory.
  pagecast_file* (*make_file)();
  /// Ends what the file was, and makes it the program's descriptor `fd`, or nothing if that is -1.
  void (*lend)(pagecast_file* file, int fd);
  /// Bytes, or a negated errno.
  ssize_t (*read)(pagecast_file* file, const iovec* buffers, int count, off_t offset);
  /// These two are as in Link.
  bool (*wants_writes)();
  bool (*announce_write)(int fd, uint64_t offset, uint64_t length);
  bool (*is_cached)(pagecast_file* file);
  /// The descriptor that leads to the daemon, or -1.
  int (*socket)();
  /// Closes it. The next read connects again.
  void (*hang_up)();
};

}  // namespace pagecast::client

extern "C" PAGECAST_API const pagecast::client::ShimAccess* pagecast_shim_access(
    pagecast::client::ReadObserver observer);
