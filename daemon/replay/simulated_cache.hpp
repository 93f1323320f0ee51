#pragma once

#include "policy/registry.hpp"
#include "replay/simulator.hpp"

namespace pagecast {

/// An engine whose decisions are only counted. A fetch takes no time, and the prefetchers run after each
/// access, as in the papers.
class SimulatedCache : public Simulator, protected Backend {
 public:
  /// A larger cache gets its frames as it fills, so that asking about a terabyte costs no more than the
  /// trace's footprint.
  static constexpr uint32_t kFramesAtStart = 1 << 21;

  /// Requires at least one page.
  SimulatedCache(Policy policy, uint32_t cache_pages);

  /// Appends the accesses to the hinted sequence of source 0.
  void announce(std::span<const Step> steps) override;
  uint32_t swaps() const override { return engine_.swaps(); }

 protected:
  void play_stretch(std::span<const Step> steps, const Predictions* predictions) override;
  void fetch(FrameId frame, const Access& access) override;
  void evict(FrameId frame, PageId page, bool wasted, SourceId source) override;

  /// Gives the engine enough frames for so many more accesses, up to the cache's size.
  void grow(uint64_t coming);
  /// Call before playing each of the steps. It lets the engine load what later ones will need.
  void preload(std::span<const Step> steps, size_t next) {
    engine_.preload_ahead_of(next, steps.size(), [&](size_t coming) { return steps[coming].page; });
  }

  Engine engine_;
  std::vector<bool> dirty_;  // by frame
  bool stalled_ = false;     // whether the current request has missed

 private:
  uint32_t cache_pages_;
};

}  // namespace pagecast
