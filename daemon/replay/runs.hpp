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

/// Appends the runs that others are measured against: LRU and OPT at each size, unless they are there.
void add_baselines(std::vector<RunResult>& runs);
/// Returns a run for each setting of Linux that `runs` has, with a cache of `pages` or the largest there can
/// be.
std::vector<RunResult> linux_runs_with(const std::vector<RunResult>& runs, uint64_t pages);
/// Returns the run of that evictor without prefetch at that size, or null if there is none.
const RunResult* find_baseline(const std::vector<RunResult>& runs, const std::string& evict, uint32_t pages);

/// Returns the least waiting at each size among the chosen runs.
WaitingCurve least_waiting_of(const std::vector<RunResult>& runs,
                              const std::function<bool(const RunResult&)>& chosen);

/// Returns the predictions that the run's evictor reads.
RequiredPredictions predictions_required_by(const RunResult& run);

/// Returns how many accesses ahead a hinted run is told of, which is about as far as the daemon looks.
inline uint64_t hint_horizon(uint32_t cache_pages) { return 3 * std::max<uint64_t>(1 << 18, cache_pages); }

}  // namespace pagecast
