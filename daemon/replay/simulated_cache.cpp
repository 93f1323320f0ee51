#include "replay/simulated_cache.hpp"

#include <cassert>

#include "policy/hinted_sequence.hpp"
#include "replay/predictions.hpp"

namespace pagecast {

SimulatedCache::SimulatedCache(Policy policy, uint32_t cache_pages)
    : engine_(std::move(policy), *this, std::min(cache_pages, kFramesAtStart)),
      dirty_(engine_.capacity()),
      cache_pages_(cache_pages) {
  assert(cache_pages > 0);
  engine_.set_potential(cache_pages);
}

void SimulatedCache::play_stretch(std::span<const Step> steps, const Predictions* predictions) {
  grow(steps.size());
  uint64_t misses = 0;
  uint64_t stalls = 0;
  uint64_t first_uses = 0;
  bool stalled = stalled_;
  for (size_t i = 0; i < steps.size(); ++i) {
    preload(steps, i);
    const Step step = steps[i];
    Access access = step.access();
    if (predictions != nullptr) access.hint = predictions->at(engine_.now());
    const Engine::Outcome outcome = engine_.access(access);
    const bool was_stalled = stalled && step.place != 0;
    stalled = was_stalled || !outcome.hit;
    stalls += stalled && !was_stalled ? 1 : 0;
    misses += outcome.hit ? 0 : 1;
    first_uses += outcome.first_use ? 1 : 0;
    if (step.write != 0) dirty_[outcome.frame] = true;
    engine_.prefetch();
  }
  stalled_ = stalled;
  counts_.misses += misses;
  counts_.stalled_requests += stalls;
  counts_.prefetch_used += first_uses;
}

void SimulatedCache::announce(std::span<const Step> steps) {
  std::vector<PageRun> reads(steps.size());
  std::ranges::transform(steps, reads.begin(), [](const Step& step) { return PageRun{step.page, 1}; });
  engine_.sequence(0).append(reads);
}

void SimulatedCache::grow(uint64_t coming) {
  // It stays half empty until it has its full size, so no evictor is ever asked to choose too soon.
  const uint64_t wanted = 2 * (engine_.resident() + coming * (1 + uint64_t{engine_.swaps()}));
  if (engine_.capacity() == cache_pages_ || wanted <= engine_.capacity()) return;
  engine_.resize(static_cast<uint32_t>(std::min<uint64_t>(2 * wanted, cache_pages_)));
  dirty_.resize(engine_.capacity());
}

void SimulatedCache::fetch(FrameId /*frame*/, const Access& access) {
  counts_.prefetched += access.prefetch ? 1 : 0;
}

void SimulatedCache::evict(FrameId frame, PageId /*page*/, bool /*wasted*/, SourceId /*source*/) {
  if (!dirty_[frame]) return;
  dirty_[frame] = false;
  ++counts_.writebacks;
}

}  // namespace pagecast
