#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "common/quiet/obstacle.hpp"
#include "tools/working_set.hpp"

namespace pagecast {

/// Where pages are loaded: the daemon's managed cache, or the kernel's page cache.
enum class WarmTarget { cache, kernel };

/// What warm() loaded.
struct WarmResult {
  uint64_t bytes = 0;       ///< that are resident at the end
  uint64_t bytes_read = 0;  ///< which is more if some were evicted again
  uint64_t unchecked = 0;   ///< of `bytes`, those of which the kernel would not tell
  uint64_t files = 0;
  uint64_t refused = 0;  ///< files that could not be opened, or that the managed cache declined
  /// The same files by cause, where Obstacle::none stands for those that the managed cache declined.
  std::map<Obstacle, uint64_t> obstacles;
};

/// Reads the extents into the chosen cache, and returns when the reads have ended. It goes through them in
/// rounds of a few thousand, the most valuable round first, and sorts each round by file and offset. For
/// the managed cache it throws as fetch_status() does.
WarmResult warm(const WorkingSet& set, WarmTarget into);
/// Does that for the kernel's cache, where neighbouring files are read together.
WarmResult warm_kernel(const WorkingSet& set);

/// Passes the extents to `visit` in such rounds, those of one file at a time.
void for_each_file(const WorkingSet& set, size_t extents_in_a_round,
                   const std::function<void(std::span<const WorkingSet::Extent>)>& visit);

}  // namespace pagecast
