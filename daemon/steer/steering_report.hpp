#pragma once

#include <string>

#include "steer/steering.hpp"

namespace pagecast {

/// One line. `last` marks the one at the end.
std::string describe_steering(const Steering::Counts& counts, Nanos elapsed, uint32_t page_shift, bool json,
                              bool last);

}  // namespace pagecast
