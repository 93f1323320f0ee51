#pragma once

#include <span>

#include "monitor/profiler.hpp"
#include "monitor/trials.hpp"

namespace pagecast {

/// Repeats reads that the workload has just made of the open file, and times them: as system calls, as system
/// calls under the probes, and as copies from memory. It loads the probes anew, aimed at a child of its own.
/// Returns nothing if that fails. Requires at least one read.
std::optional<HitCost> time_hits(int file, std::span<const SampledRead> reads);

}  // namespace pagecast
