#pragma once

#include "simulation/machine.hpp"

namespace pagecast::simulation {

/// Runs a daemon, readers and writers with faults, and then checks that all recovers. Throws Error when a
/// promise is broken.
Events simulate(uint64_t seed);

}  // namespace pagecast::simulation
