#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tools/working_set.hpp"

namespace pagecast {

enum class Warmed { cache, kernel };

struct Warming {
  uint64_t bytes = 0;
  uint64_t files = 0;
  uint64_t refused = 0;  ///< files that the managed cache would not take
};

/// Loads the stretches in their order, and returns once they are in memory.
Warming warm(const WorkingSet& set, Warmed into);

}  // namespace pagecast
