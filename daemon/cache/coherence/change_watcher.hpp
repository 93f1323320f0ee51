#pragma once

#include <map>
#include <set>

#include "cache/coherence/cached_file.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

/// Hears through inotify of writes to files that are cached without a lease.
class ChangeWatcher {
 public:
  /// False if the kernel refuses. `file` must stay until it is passed to `ignore`.
  bool watch(CachedFile& file);
  void ignore(CachedFile& file);
  /// Sets `noticed` on the files that have been written since the last call.
  void poll();

 private:
  UniqueFd events_;
  std::map<int, std::set<CachedFile*>> watched_;  // a file in several pools has one watch
  std::map<CachedFile*, int> watches_;
};

}  // namespace pagecast
