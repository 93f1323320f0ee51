#include "predict/streams/history.hpp"

#include <algorithm>
#include <cassert>
#include <ranges>

namespace pagecast {
namespace {

constexpr size_t kSources = 4096;
constexpr size_t kFirstSlots = 1 << 15;
constexpr size_t kIndexGrowth = 16;
/// The samples reach back eight times as far as the ring does.
constexpr size_t kSamples = 4096;
constexpr size_t kSamplesPerRing = kSamples / 8;
/// A history that overflows records one stretch in so many, so that it still follows a change.
constexpr uint32_t kStretch = 4096;
constexpr uint32_t kStretchesPerRecord = 16;

/// Returns the smallest of the sizes that lead up to `last` which is above `present`.
size_t next_index_size(size_t present, size_t last) {
  while (last / kIndexGrowth > std::max(present, kFirstSlots - 1)) last /= kIndexGrowth;
  return last;
}

}  // namespace

RequestHistory::RequestHistory(size_t requests)
    : size_(static_cast<uint32_t>(requests)),
      entries_(requests, Filled::in_order),
      sources_(kSources),
      samples_(kSamples) {
  assert(requests >= 1024 && requests < size_t{1} << 31);
  indexes_.emplace_back(next_index_size(0, size_ / 2));
}

RequestHistory::Position RequestHistory::add(PageRun request, SourceId source, uint32_t foreseen) {
  constexpr uint64_t kMostPages = (1 << 14) - 1;
  Source& own = sources_[source % kSources];
  if (own.id != source) own = {.id = source};
  sample(std::exchange(own.page, request.first), request.first);
  const Position before = find(request.first);
  if (overflows() && requests_ / kStretch % kStretchesPerRecord != 0) {
    own.latest = 0;
    return before;
  }

  grow_index();
  ++recorded_;
  indexes_.back()[slot_of(request.first, indexes_.back())] = ++end_;
  entries_[end_ % size_] = {request.first,
                            static_cast<uint32_t>(std::min(request.count, kMostPages) & kMostPages),
                            foreseen & 3, 0};
  if (holds(own.latest) && age(own.latest) <= UINT16_MAX)
    entries_[own.latest % size_].to_next = age(own.latest) & UINT16_MAX;
  own.latest = end_;
  return before;
}

RequestHistory::Position RequestHistory::find(PageId first) const {
  Position found = 0;
  for (const Index& index : indexes_ | std::views::reverse) {
    found = index[slot_of(first, index)];
    if (&index == &indexes_.front() || has(found, first)) break;
  }
  return found;
}

void RequestHistory::grow_index() {
  const size_t slots = indexes_.back().size();
  if (slots < size_ / 2 && recorded_ == slots) {
    indexes_.emplace_back(next_index_size(slots, size_ / 2));
    grown_at_ = recorded_;
  }
  if (recorded_ == grown_at_ + size_) indexes_.erase(indexes_.begin(), indexes_.end() - 1);
}

/// A pair of requests that comes again shows an order, where a single page may come again by chance.
void RequestHistory::sample(PageId before, PageId first) {
  ++requests_;
  const uint64_t hash = mix(combine(0, before, first));
  if (scale_hash(hash, size_ / kSamplesPerRing) != 0) return;
  Sample& kept = samples_[mix(hash) % kSamples];
  const bool overlong = kept.tag == tag_of(hash) && requests_ - kept.seen_at >= size_;
  overlong_ += ((overlong ? 1.F : 0.F) - overlong_) / 8;
  kept = {tag_of(hash), requests_};
}

}  // namespace pagecast
