#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tools/working_set.hpp"

namespace pagecast {

enum class WarmTarget { cache, kernel };

struct WarmResult {
  uint64_t bytes = 0;
  uint64_t files = 0;
  uint64_t refused = 0;  ///< files that the managed cache would not take
};

/// Loads the stretches in their order, and returns once they are in memory.
WarmResult warm(const WorkingSet& set, WarmTarget into);

}  // namespace pagecast
