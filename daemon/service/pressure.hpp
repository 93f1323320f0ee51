#pragma once

#include "common/clock.hpp"

namespace pagecast {

class Budget;
class HeadroomGauge;
class MemoryStalls;

/// Shrinks the budget while the machine, or a cgroup of this process, is short of memory, and restores it
/// afterwards. Returns how soon to call again: the time in which a fast allocator could use up what is left,
/// kept between 5 ms and 2 s. Call it on the cache's thread.
Nanos respond_to_pressure(Budget& budget, HeadroomGauge& gauge, MemoryStalls& stalls);

}  // namespace pagecast
