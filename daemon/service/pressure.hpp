#pragma once

#include "common/clock.hpp"

namespace pagecast {

class Budget;
class HeadroomGauge;

/// Squeezes the budget while the machine, or a cgroup of this process, is short of memory, and lets it go
/// again afterwards. Returns how soon to call again: before the fastest allocator could use up what is left.
Nanos respond_to_pressure(Budget& budget, HeadroomGauge& gauge);

}  // namespace pagecast
