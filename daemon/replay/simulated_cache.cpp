#include "replay/simulated_cache.hpp"

#include "policy/plan.hpp"
#include "replay/predictions.hpp"

namespace pagecast {
namespace {

/// A larger cache gets its frames as it fills, so that asking about a terabyte costs no more than
/// the trace's footprint.
constexpr uint32_t kFramesAtStart = 1 << 21;
constexpr size_t kTimelinePoints = 256;
constexpr size_t kWarmAhead = 16;

}  // namespace

SimulatedCache::SimulatedCache(const PolicySpec& policy, uint32_t cache_pages)
    : engine_(make_policy(policy), *this, std::min(cache_pages, kFramesAtStart)),
      cache_pages_(cache_pages),
      dirty_(engine_.capacity()) {
  engine_.set_potential(cache_pages);
}

void SimulatedCache::play(std::span<const Step> steps, const Predictions* predictions) {
  constexpr uint64_t kLongestStretch = 65536;
  while (!steps.empty()) {
    const uint64_t to_next_point = timeline_.interval - engine_.now() % timeline_.interval;
    const size_t count = std::min({steps.size(), to_next_point, kLongestStretch});
    grow(count);
    play_within_interval(steps.first(count), predictions);
    steps = steps.subspan(count);
    if (count < to_next_point) continue;
    std::vector<uint64_t>& points = timeline_.misses;
    points.push_back(counts_.misses);
    if (points.size() < kTimelinePoints) continue;
    for (size_t i = 0; i < points.size() / 2; ++i) points[i] = points[2 * i + 1];
    points.resize(points.size() / 2);
    timeline_.interval *= 2;
  }
}

void SimulatedCache::play_within_interval(std::span<const Step> steps, const Predictions* predictions) {
  for (size_t i = 0; i < steps.size(); ++i) {
    if (i + kWarmAhead < steps.size()) engine_.warm(steps[i + kWarmAhead].page);
    const Step& step = steps[i];
    const Engine::Outcome outcome =
        engine_.access({.page = step.page,
                        .hint = predictions != nullptr ? predictions->at(engine_.now()) : Hint(),
                        .place = step.place,
                        .request_pages = step.request_pages,
                        .write = step.write != 0});
    const bool was_stalled = stalled_ && step.place != 0;
    stalled_ = was_stalled || !outcome.hit;
    counts_.stalled_requests += stalled_ && !was_stalled ? 1 : 0;
    counts_.misses += outcome.hit ? 0 : 1;
    counts_.prefetch_used += outcome.first_use ? 1 : 0;
    if (step.write != 0) dirty_[outcome.frame] = true;
    engine_.prefetch();
  }
}

void SimulatedCache::announce(std::span<const Step> steps) {
  std::vector<PageRun> reads(steps.size());
  std::ranges::transform(steps, reads.begin(), [](const Step& step) { return PageRun{step.page, 1}; });
  engine_.plan(0).append(reads);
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
