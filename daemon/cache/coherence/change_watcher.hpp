#pragma once

#include <map>
#include <set>

#include "cache/coherence/cached_file.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

/// Learns through inotify of writes to the files that are cached without a lease. It is not thread-safe.
class ChangeWatcher {
 public:
  /// Starts watching a file, and returns false if the kernel refuses. The file must stay alive until it is
  /// passed to `ignore`. Requires that it has a descriptor.
  bool watch(CachedFile& file);
  /// Stops watching a file. It does nothing if the file is not watched.
  void ignore(CachedFile& file);
  /// Sets `change_seen` on the files that have been written since the last call, or on all if the kernel has
  /// lost events.
  void poll();

 private:
  UniqueFd events_;
  std::map<int, std::set<CachedFile*>> watched_;  // a file in several pools has one watch
  std::map<CachedFile*, int> watches_;
};

}  // namespace pagecast
