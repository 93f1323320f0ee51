#pragma once

#include <optional>

#include "capture/watch.hpp"

namespace pagecast {

/// What a finished log holds.
struct Recording {
  uint64_t requests = 0;
  uint64_t lost = 0;
  uint64_t bytes = 0;  ///< of the log, before any compression
  bool full = false;   ///< it ended at the size limit
};

/// Runs the watch and writes a native log. At most the last second is missing from the file if this
/// process is killed. Throws std::system_error if the log cannot be written.
Recording record(Watch& watch, const std::string& path, std::optional<uint64_t> size_limit);

}  // namespace pagecast
