#pragma once

#include <span>
#include <vector>

#include "policy/registry.hpp"
#include "replay/accesses.hpp"

namespace pagecast {

class Predictions;

/// What a simulated cache has done so far.
struct CacheCounts {
  uint64_t misses = 0;
  uint64_t stalled_requests = 0;  ///< requests with at least one miss
  uint64_t prefetched = 0;
  uint64_t prefetch_used = 0;  ///< prefetched pages that were accessed before they left
  uint64_t writebacks = 0;     ///< evictions of pages that were written
};

/// The misses so far, after every `interval` accesses. The interval doubles as the trace goes on.
struct Timeline {
  uint64_t interval = 16;
  std::vector<uint64_t> misses;
};

/// An engine whose decisions are only counted. It starts empty, and a fetch takes no time. Single-threaded.
class SimulatedCache final : private Backend {
 public:
  /// Requires at least one page. A very large cache takes memory only as it fills.
  SimulatedCache(Policy policy, uint32_t cache_pages);

  /// Plays the trace's next accesses, and lets the prefetchers run after each. `predictions` may be null;
  /// otherwise it is indexed from the first access that this cache played.
  void play(std::span<const Step> steps, const Predictions* predictions = nullptr);
  /// Appends coming accesses to the hinted sequence of source 0, as a client's hints do.
  void announce(std::span<const Step> steps);

  const CacheCounts& counts() const { return counts_; }
  const Timeline& timeline() const { return timeline_; }
  uint32_t swaps() const { return engine_.swaps(); }

 private:
  void fetch(FrameId frame, const Access& access) override;
  void evict(FrameId frame, PageId page, bool wasted, SourceId source) override;

  void play_within_interval(std::span<const Step> steps, const Predictions* predictions);
  void grow(uint64_t coming);

  Engine engine_;
  uint32_t cache_pages_;
  std::vector<bool> dirty_;
  CacheCounts counts_;
  Timeline timeline_;
  bool stalled_ = false;
};

}  // namespace pagecast
