#pragma once

#include <cstdint>

namespace pagecast {

/// Shows how well the background models keep up. Only the cache's thread may read or write it.
struct BackgroundCounts {
  uint64_t model_victims = 0;     ///< victims that a model chose
  uint64_t fallback_victims = 0;  ///< victims that the fallback chose, because the model had none ready
  uint64_t events_dropped = 0;    ///< because a model was too far behind
};

}  // namespace pagecast
