#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace pagecast {

/// The parts of some files that are worth loading.
struct WorkingSet {
  struct Extent {
    uint32_t file = 0;  ///< an index into `files`
    uint64_t offset = 0;
    uint64_t length = 0;
  };

  std::vector<std::string> files;
  std::vector<Extent> extents;  ///< the most valuable first
  uint64_t bytes = 0;           ///< the total length of the extents
  uint64_t bytes_left_out = 0;  ///< what did not fit in the budget
  uint64_t room = 0;            ///< what is left of the budget, if all did fit
  uint64_t linked_folders = 0;  ///< links to folders, which are not followed
  uint64_t changed = 0;         ///< files modified after their log was written; they are still loaded
  uint64_t vanished = 0;        ///< files that are gone, or cannot be read
  std::vector<std::string> warnings;
};

/// Chooses up to `budget` bytes to load. A source that is a native log gives the pages that it read, the most
/// often read first, and a profile gives its hottest first. Any other file or folder is taken whole, without
/// holes. Earlier sources get the budget first. Throws std::system_error for a source that cannot be read,
/// and Error for a damaged log.
WorkingSet gather_working_set(const std::vector<std::string>& sources, uint64_t budget);

}  // namespace pagecast
