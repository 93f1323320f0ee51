#include "predict/reuse/feature_extractor.hpp"

#include "common/hash.hpp"
#include "common/preload_line.hpp"

namespace pagecast {
namespace {

constexpr uint64_t kNeighbours = 16;

/// Of each feature, in the order of `describe`.
constexpr std::array<FeatureGroup, std::tuple_size_v<Features>> kGroups = {
    FeatureGroup::none,   FeatureGroup::gaps,    FeatureGroup::gaps,    FeatureGroup::gaps,
    FeatureGroup::counts, FeatureGroup::request, FeatureGroup::request, FeatureGroup::place,
    FeatureGroup::place,  FeatureGroup::place,   FeatureGroup::place,   FeatureGroup::place,
    FeatureGroup::counts};

uint16_t feature(uint64_t kind, uint64_t a, uint64_t b = 0, uint64_t c = 0, uint64_t d = 0) {
  return static_cast<uint16_t>(scale_hash(combine(kind, a, b, c, d), kSharedRows));
}

uint16_t in_table(size_t table, size_t row) { return static_cast<uint16_t>(table * kSharedRows + row); }
uint16_t neighbourhood_of(PageId page) { return in_table(1, feature(7, page >> 5)); }
uint16_t block_of(PageId page) { return in_table(2, feature(40, page >> 2)); }

/// A prefetch has the same rows as in version 1, and constants for the newer features.
constexpr size_t kPrefetchFeatures = 11;
constexpr size_t kHeatRows = kFeatureRows - 3 * kSharedRows - 3;

}  // namespace

std::optional<size_t> row_in_version_1(size_t row) {
  return row < 2 * kSharedRows ? std::optional(row % kSharedRows) : std::nullopt;
}

size_t FeatureExtractor::region_of(PageId page) { return scale_hash(combine(0, page >> 6), kRegions); }

void FeatureExtractor::resize(uint32_t cache_pages) {
  // 32 cachefuls, or as many as the limit on metadata allows.
  const uint64_t frames = cache_pages;
  sets_ = LazyArray<Set>(std::min(32 * frames + (1 << 14), 3 * frames / 2 + (1 << 17)) / 4);
  long_scan_ = cache_pages / 8;
  cooling_ = 1 / (16 * static_cast<float>(frames));
}

size_t FeatureExtractor::set_of(PageId page) const {
  // Neighbours get neighbouring sets, which the processor loads ahead by itself.
  return scale_hash(mix(page / kNeighbours), sets_.size() - kNeighbours) + page % kNeighbours;
}

std::array<uint16_t, 2> FeatureExtractor::preload(PageId page) const {
  preload_line(&sets_[set_of(page)]);
  preload_line(&regions_[region_of(page)]);
  return {neighbourhood_of(page), block_of(page)};
}

FeatureExtractor::PageHistory& FeatureExtractor::find(PageId page) {
  const uint32_t tag = tag_of(page);
  auto& ways = sets_[set_of(page)].ways;
  uint32_t matches = 0;
  for (uint32_t way = 0; way < ways.size(); ++way) matches |= uint32_t{ways[way].tag == tag} << way;
  if (matches != 0) return ways[std::countr_zero(matches)];
  // The longest idle makes way, and one that has never come back counts as idle twice as long.
  uint64_t worst = 0;
  for (uint32_t way = 0; way < ways.size(); ++way) {
    const PageHistory& past = ways[way];
    const uint64_t idle = uint64_t{now_ - past.last} << (past.count > 1 ? 0 : 1) | uint64_t{past.tag == 0}
                                                                                       << 40;
    worst = std::max(worst, idle * ways.size() + way);
  }
  return ways[worst % ways.size()] = {.tag = tag};
}

const FeatureExtractor::Region& FeatureExtractor::visit_region(const Access& access, uint32_t gap) {
  Region& region = regions_[region_of(access.page)];
  const Tick idle = now_ - std::exchange(region.last, now_);
  if (access.place == 0 || idle > 1) region.idle = static_cast<uint8_t>(log_step(idle));
  region.reuse = static_cast<uint8_t>(region.reuse + ((gap > 0 ? 255 : 0) - region.reuse) / 4);
  if (gap > 0) region.gap = static_cast<uint8_t>((3 * region.gap + 3 * gap) / 4);
  return region;
}

[[gnu::flatten]] const Features& FeatureExtractor::extract(const Access& access) {
  const PageId page = access.page;
  PageHistory& past = find(page);
  const Tick idle = now_ - past.last;
  const bool seen = past.count > 0;
  const uint32_t gap = seen ? 1 + log_step(idle, 1) : 0;
  const uint32_t second_gap = past.gaps[0];
  const uint32_t third_gap = past.gaps[1];
  const uint32_t writes = (past.written ? 2 : 0) + (access.write ? 1 : 0);
  const uint32_t count = std::min(past.count + 1, 255);
  const auto heat = static_cast<uint8_t>(
      std::min(static_cast<float>(past.heat) / (1 + static_cast<float>(idle) * cooling_) + 8, 255.F));
  past = {past.tag, ++now_,      {static_cast<uint8_t>(gap), past.gaps[0]}, static_cast<uint8_t>(count),
          heat,     access.write};

  run_ = page - previous_page_ <= 1 ? run_ + static_cast<uint32_t>(page - previous_page_) : 0;
  previous_page_ = page;
  const Region& region = visit_region(access, gap);
  const uint32_t visits = std::min(count, 3U);
  const uint32_t ends = (access.place == 0 ? 1 : 0) + (access.place + 1 == access.request_pages ? 2 : 0);
  // Within a request, a page with the same past as the one before it gets the same features.
  const uint64_t kind = combine(0, gap, second_gap, 4 * count + writes, 4 * (page >> 5) + ends);
  if (std::exchange(previous_kind_, kind) == kind && access.place > 0) return features_;
  features_ = {
      feature(0, 0),
      feature(1, gap, writes),
      feature(2, (gap + 1) / 2, (second_gap + 1) / 2),
      feature(3, (gap + 3) / 4, (second_gap + 3) / 4, (third_gap + 3) / 4),
      feature(4, log_step(count, 1), log_step(heat, 1)),
      feature(5, log_step(access.request_pages, 1), ends, writes, visits),
      feature(6, log_step(run_), visits, ends),
      neighbourhood_of(page),
      feature(8, page >> 11, seen ? 1 : 0, writes % 2),
      feature(9, page >> 16, access.source, visits, writes % 2),
      feature(10, region.reuse / 32, region.idle / 2, region.gap / 12, visits),
      block_of(page),
      !seen && run_ > long_scan_
          ? kLongScanRow
          : in_table(3, scale_hash(combine(41, log_step(heat), (gap + 3) / 4), kHeatRows)),
  };
  if (left_out_ != FeatureGroup::none) leave_out(features_);
  return features_;
}

void FeatureExtractor::leave_out(Features& features) const {
  for (size_t i = 0; i < features.size(); ++i) {
    if (kGroups[i] == left_out_) features[i] = feature(i, UINT32_MAX);
  }
}

const Features& FeatureExtractor::extract_for_prefetch(const Access& access) {
  Features& features = prefetch_features_;
  const uint64_t kind = combine(0, access.chance / 32, access.source);
  if (std::exchange(prefetch_kind_, kind) == kind) return features;
  for (size_t i = 0; i < kPrefetchFeatures; ++i)
    features[i] =
        feature(kPrefetchFeatures + i, i % 2 == 0 ? access.chance / 32 : 0, i % 3 == 0 ? access.source : 0);
  for (size_t i = kPrefetchFeatures; i < features.size(); ++i)
    features[i] = in_table(3, kHeatRows + i - kPrefetchFeatures);
  return features;
}

}  // namespace pagecast
