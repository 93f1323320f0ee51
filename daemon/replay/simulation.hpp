#pragma once

#include <optional>
#include <string>
#include <vector>

#include "replay/enough_memory.hpp"
#include "replay/predictions.hpp"
#include "replay/simulator.hpp"
#include "replay/timed/device_model.hpp"

namespace pagecast {

/// The name of the model of Linux's page cache. It is listed with the evictors, but is not an engine's
/// policy.
inline constexpr const char* kLinux = "linux";
/// The same model with the advisor in front of it, as under `pagecast run`.
inline constexpr const char* kSteered = "steered";

/// A cache's size, in pages or as a share of the trace.
struct CacheSize {
  uint32_t pages = 0;
  double percent = 0;  ///< of the trace's distinct pages, if `pages` is 0
};

/// What to simulate. Each evictor runs with each prefetcher at each size. Empty lists take the defaults that
/// docs/replay.md gives.
struct SimulationOptions {
  uint32_t page_shift = 12;
  bool reads_only = false;
  bool hints = false;   ///< announce the whole trace as a sequence
  bool sample = false;  ///< fill Simulation::samples
  std::vector<CacheSize> sizes;
  std::vector<std::string> evict;
  std::vector<std::string> prefetch;
  std::optional<uint32_t> swaps;
  std::vector<PredictionSource> predictions;
  uint64_t seed = 1;
  ModelOptions models;
  uint64_t skip_accesses = 0;  ///< from the start, unseen by any cache or model
  double skip_percent = 0;
  std::optional<DeviceModel> device;  ///< gives each run a clock; with `linux` among them, "ssd" if not set
  Nanos think_time = 0;               ///< that the program spends after each request
  uint64_t readahead = 128 << 10;     ///< of `linux`, in bytes
  std::optional<uint64_t> memory;     ///< that the simulation may take; by default, all that is free

  bool names_no_policy() const { return evict.empty() && prefetch.empty(); }
};

/// One policy at one size.
struct RunResult {
  PolicySpec policy;
  uint32_t cache_pages = 0;
  std::optional<PredictionSource> predictions;
  CacheCounts counts;
  Timeline timeline;
  PredictionErrors errors;
  std::optional<double> gap_closed;  ///< share of the way from LRU's misses to OPT's, if OPT ran and beat LRU
  std::optional<double> bound;       ///< see proven_bound
  bool hints = false;                ///< the whole trace was announced to it
  std::optional<uint64_t> readahead;  ///< in bytes; set only for `linux` and `steered`

  bool uses_kernel_model() const { return readahead.has_value(); }
  bool is_linux() const { return uses_kernel_model() && policy.evict == kLinux; }
  /// Whether it is the daemon's default policy, or the part of that which follows hints.
  bool is_pagecast() const {
    return policy.evict == "auto" && (policy.prefetch == "auto" || (hints && policy.prefetch == "hints"));
  }
  bool prefetches() const { return policy.prefetch != "none"; }
};

struct AccessSample {
  Time time = 0;
  PageId page = 0;
};

/// The result of `simulate`. The runs are grouped by cache size.
struct Simulation {
  TraceInfo info;
  TraceCounts trace;
  uint32_t page_shift = 12;
  uint64_t seed = 1;
  std::optional<DeviceModel> device;
  Nanos think_time = 0;
  bool usual_runs = false;                    ///< no policy and no predictions were named
  std::optional<EnoughMemory> enough_memory;  ///< for Linux at its better setting, if `linux` ran
  std::vector<RunResult> runs;
  std::vector<AccessSample> samples;  ///< up to about 100,000, evenly over the trace
};

/// Reads the trace to its end once, and runs every combination on it, on all cores. The trace is kept in
/// memory only for OPT, a device, predictions, hints, skipping, or a size that is a share (as the default
/// sizes are). Throws UsageError for options that cannot work, and Error for a trace that is malformed,
/// touches no pages or does not fit in memory.
Simulation simulate(TraceReader& trace, const SimulationOptions& options);

/// Throws what `simulate` would throw for the names of the policies, without reading a trace, and UsageError
/// for a model file that does not suit them.
void check_policies(const SimulationOptions& options);

}  // namespace pagecast
