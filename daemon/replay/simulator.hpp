#pragma once

#include <span>
#include <vector>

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

  // These are 0 in a run without a device.
  uint64_t waited_requests = 0;  ///< reads that missed, or that met a page which was still on its way
  uint64_t device_reads = 0;
  uint64_t device_bytes = 0;
  Nanos waiting = 0;
};

/// The misses so far, after every `interval` accesses. The interval doubles as the trace goes on.
struct Timeline {
  uint64_t interval = 16;
  std::vector<uint64_t> misses;
};

/// A cache that plays a trace and only counts what happens. It starts empty. Single-threaded.
class Simulator {
 public:
  Simulator() = default;
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;
  virtual ~Simulator() = default;

  /// Plays the trace's next accesses, which may end within a request. `predictions` may be null; otherwise it
  /// is indexed from the first access that this cache played.
  void play(std::span<const Step> steps, const Predictions* predictions = nullptr);
  /// Tells the cache of coming accesses, as a client's hints do. A cache that takes no hints ignores them.
  virtual void announce(std::span<const Step> /*steps*/) {}
  /// The prefetches that one access earns, or 0 if the cache has no such budget.
  virtual uint32_t swaps() const { return 0; }

  const CacheCounts& counts() const { return counts_; }
  const Timeline& timeline() const { return timeline_; }

 protected:
  /// Does the work of `play`, for at most 65,536 accesses.
  virtual void play_stretch(std::span<const Step> steps, const Predictions* predictions) = 0;

  CacheCounts counts_;

 private:
  Timeline timeline_;
  uint64_t played_ = 0;
};

}  // namespace pagecast
