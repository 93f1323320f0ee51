#pragma once

#include <string>

#include "replay/simulation.hpp"

namespace pagecast {

/// Says in up to three sentences how much memory pays, what pagecast and what hints would save over Linux,
/// and what to do. It is empty unless `linux` ran, and speaks of pagecast only if `auto` ran with prefetch.
std::string conclusion(const Simulation& simulation);

}  // namespace pagecast
