#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace pagecast {

/// The parts of some files that are worth loading.
struct WorkingSet {
  struct Extent {
    uint32_t file = 0;
    uint64_t offset = 0;
    uint64_t length = 0;
  };

  std::vector<std::string> files;
  std::vector<Extent> extents;  ///< the most valuable first
  uint64_t bytes = 0;           ///< of those
  uint64_t bytes_left_out = 0;  ///< for the budget's sake
  uint64_t changed = 0;         ///< files written since their log was; they are loaded all the same
  uint64_t vanished = 0;        ///< files that are gone, or cannot be read
  std::vector<std::string> warnings;
};

/// Each source is a native log, whose pages count by how often they were read; or else a file or folder,
/// taken whole. Earlier sources come first. Throws Error for one that is not there.
WorkingSet gather_working_set(const std::vector<std::string>& sources, uint64_t budget);

}  // namespace pagecast
