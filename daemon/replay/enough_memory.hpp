#pragma once

#include <cstdint>
#include <functional>
#include <map>

#include "common/clock.hpp"

namespace pagecast {

/// Waiting times by the cache's size in pages.
using WaitingCurve = std::map<uint32_t, Nanos>;

/// The size beyond which memory stops paying: room for the whole trace would save under a tenth of the
/// waiting that is left.
struct EnoughMemory {
  uint32_t pages = 0;
  Nanos waiting = 0;
};

/// Finds that size to within a fifth, by bisection, but looks no lower than the smallest size of `known`.
/// `all_pages` is room for the whole trace, and `waiting_with` is asked for the sizes that `known` lacks.
EnoughMemory find_enough_memory(WaitingCurve known, uint32_t all_pages,
                                const std::function<Nanos(uint32_t pages)>& waiting_with);

}  // namespace pagecast
