#include "monitor/shadow_caches.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cmath>

#include "base/page_set.hpp"
#include "base/units.hpp"
#include "common/hash.hpp"
#include "policy/registry.hpp"

namespace pagecast {
namespace {

constexpr uint64_t kFrames = 4096;
/// Caches that sample one page in so many, or more often, take nine tenths of the time.
constexpr uint64_t kCostliestSampling = 2;

}  // namespace

/// Its engine takes megabytes, so it is made only when the cache could be full. Most sizes never are.
struct ShadowCaches::Shadow {
  Shadow(std::string evictor_name, uint64_t pages)
      : evictor(std::move(evictor_name)),
        cache_pages(pages),
        one_in(std::max<uint64_t>(pages / kFrames, 1)) {}

  void access(PageId page, bool write) {
    if (engine) {
      misses += engine->access({.page = page, .write = write}).hit ? 0 : 1;
      return;
    }
    early.emplace_back(page, write);
    if (early.size() < cache_pages / one_in) return;
    engine.emplace(make_policy({evictor, "none"}), backend, static_cast<uint32_t>(early.size()));
    for (const auto& [each, written] : std::exchange(early, {})) access(each, written);
  }

  bool is_full() const { return engine && engine->free_frames() == 0; }

  uint64_t count_misses() const {
    PageSet seen;
    uint64_t all = misses;
    for (const auto& [page, write] : early) all += seen.insert({page, 1});
    return all;
  }

  std::string evictor;
  uint64_t cache_pages;
  uint64_t one_in;
  uint64_t misses = 0;
  uint64_t skipped = 0;                        // accesses, sampled or not, that it was left out of
  std::vector<std::pair<PageId, bool>> early;  // the accesses before there is an engine
  NullBackend backend;
  std::optional<Engine> engine;
};

ShadowCaches::ShadowCaches(const std::string& evictor, uint64_t smallest, size_t count) {
  assert(std::has_single_bit(smallest) && count > 0);
  for (size_t i = 0; i < count; ++i) shadows_.push_back(std::make_unique<Shadow>(evictor, smallest << i));
}

ShadowCaches::~ShadowCaches() = default;

void ShadowCaches::access(PageId page, bool write) {
  ++accesses_;
  // A cache that samples one page in N takes exactly one from each aligned group of N pages. Each doubling of
  // N keeps the sample of one half of the group, chosen by a hash of the group's position. A page has the
  // same chance as under a plain hash, but a run of pages gives just its share of samples.
  uint64_t one_in = 1;
  for (const auto& shadow : shadows_) {
    if (hurried_ && one_in == 1 && shadow->one_in <= kCostliestSampling && shadow->is_full()) {
      ++shadow->skipped;
      continue;
    }
    for (; one_in < shadow->one_in; one_in *= 2) {
      if (((mix(~(page | (2 * one_in - 1)) + one_in) ^ page) & one_in) != 0) return;
    }
    shadow->access(page, write);
  }
}

std::vector<CurvePoint> ShadowCaches::curve() const {
  std::vector<CurvePoint> points;
  for (const auto& shadow : shadows_) {
    // Divide by all accesses and not by the sampled ones. One hot page, in the sample or out of it, would
    // skew their number, but adds almost no misses.
    points.push_back({shadow->cache_pages, std::min(1.0, ratio(shadow->count_misses() * shadow->one_in,
                                                               accesses_ - shadow->skipped))});
    if (!shadow->is_full()) break;
  }
  return points;
}

double miss_ratio_at(const std::vector<CurvePoint>& curve, uint64_t cache_pages) {
  assert(!curve.empty());
  const auto above = std::ranges::lower_bound(curve, cache_pages, {}, &CurvePoint::cache_pages);
  if (above == curve.end()) return curve.back().miss_ratio;
  if (above == curve.begin()) return above->miss_ratio;
  const CurvePoint& below = *std::prev(above);
  return std::lerp(below.miss_ratio, above->miss_ratio, std::log2(ratio(cache_pages, below.cache_pages)));
}

}  // namespace pagecast
