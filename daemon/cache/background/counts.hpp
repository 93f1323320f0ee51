#pragma once

#include <cstdint>

namespace pagecast {

/// How well the models keep up. For the cache's thread only.
struct BackgroundCounts {
  uint64_t advised = 0;         ///< victims that a model chose
  uint64_t unadvised = 0;       ///< victims chosen without it, because it had none ready
  uint64_t events_dropped = 0;  ///< because a model was too far behind
};

}  // namespace pagecast
