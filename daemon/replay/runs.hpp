#pragma once

#include "replay/simulation.hpp"

namespace pagecast {

/// Returns the runs that the options ask for at one cache size, without the size. Throws UsageError for an
/// unknown evictor.
std::vector<RunResult> combinations(const SimulationOptions& options);

/// Returns the runs at each of the sizes, or at the usual ones if there are none. Shares are of
/// `unique_pages`.
std::vector<RunResult> at_each_size(const std::vector<RunResult>& runs, std::vector<CacheSize> sizes,
                                    uint64_t unique_pages);

/// Returns the predictions that the run's evictor reads.
RequiredPredictions predictions_required_by(const RunResult& run);

/// Returns how many accesses ahead a hinted run is told of, which is about as far as the daemon looks.
inline uint64_t hint_horizon(uint32_t cache_pages) { return 3 * std::max<uint64_t>(1 << 18, cache_pages); }

}  // namespace pagecast
