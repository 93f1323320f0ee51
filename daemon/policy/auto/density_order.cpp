#include "policy/auto/density_order.hpp"

#include <cassert>
#include <cstring>

#include "common/preload_line.hpp"

namespace pagecast {
namespace {

constexpr Tick kAccessesPerTurn = 16;
/// So each frame's hit density follows its age four times in a cacheful of accesses.
constexpr uint32_t kAgedPerTurn = 4 * kAccessesPerTurn;
/// The model may have learned more since a page's access, so up to this many victims are rated again.
constexpr int kMostRechecks = 4;
constexpr Tick kMemoLife = 256;

}  // namespace

void DensityOrder::resize(uint32_t capacity) {
  capacity_ = capacity;
  entries_.resize(std::max<size_t>(entries_.size(), capacity));
  changes_.resize(entries_.size());
  features_.resize(entries_.size());
  links_.reserve(capacity);
}

void DensityOrder::restart_age(FrameId frame, const Features& features, const Access& access) {
  assert(!contains(frame));
  Memo& memo = access.prefetch ? memos_[access.chance / 32] : memos_.back();
  if (std::memcmp(&memo.features, &features, sizeof features) != 0 || model_.now() - memo.at > kMemoLife)
    memo = {features, model_.hit_density(features), model_.now()};
  features_[frame] = features;
  entries_[frame] = {.curve = memo.curve, .last = model_.now()};
}

HitDensity DensityOrder::density_now(FrameId frame) {
  const Ages& ages = model_.ages();
  const Entry& entry = entries_[frame];
  if (age(frame) >= ages.limit()) {
    changes_[frame] = model_.now() + INT32_MAX;
    return 0;
  }
  const uint32_t span = ages.span_of(age(frame));
  changes_[frame] = entry.last + ages.end_of(span);
  return entry.curve[span];
}

[[gnu::flatten]] void DensityOrder::insert(FrameId frame) { link(frame, density_now(frame)); }

void DensityOrder::link(FrameId frame, HitDensity hit_density) {
  assert(!contains(frame));
  Entry& entry = entries_[frame];
  entry.hit_density = hit_density;
  entry.present = true;
  Buckets& buckets = buckets_[entry.hinted ? 1 : 0];
  links_.push(buckets.lists[hit_density], frame);
  buckets.occupied[hit_density / 64] |= uint64_t{1} << hit_density % 64;
}

void DensityOrder::erase(FrameId frame) {
  assert(contains(frame));
  Entry& entry = entries_[frame];
  entry.present = false;
  Buckets& buckets = buckets_[entry.hinted ? 1 : 0];
  FrameList& list = buckets.lists[entry.hit_density];
  links_.erase(list, frame);
  buckets.occupied[entry.hit_density / 64] &= ~(uint64_t{list.empty()} << entry.hit_density % 64);
}

void DensityOrder::set_hinted(FrameId frame, bool hinted) {
  if (entries_[frame].hinted == hinted) return;
  erase(frame);
  entries_[frame].hinted = hinted;
  insert(frame);
}

void DensityOrder::set_aside(FrameId frame) {
  erase(frame);
  link(frame, UINT8_MAX);
  changes_[frame] = model_.now();
}

void DensityOrder::update_density(FrameId frame) {
  const HitDensity hit_density = density_now(frame);
  if (hit_density == entries_[frame].hit_density || !entries_[frame].present) return;
  erase(frame);
  link(frame, hit_density);
}

void DensityOrder::recompute_curve(FrameId frame) {
  Entry& entry = entries_[frame];
  const auto span = static_cast<uint8_t>(model_.ages().span_of(age(frame)));
  if (!entry.present || std::exchange(entry.computed_span, span) == span) return;
  entry.curve = model_.hit_density(features_[frame]);
  update_density(frame);
}

[[gnu::flatten]] void DensityOrder::advance_ages() {
  if (model_.now() % kAccessesPerTurn != 0 || capacity_ == 0) return;
  const auto step = [this](FrameId& hand) { return hand = hand + 1 < capacity_ ? hand + 1 : 0; };
  // Frames that are due are found first, so that their neighbours in the lists can be loaded together.
  std::array<FrameId, kAgedPerTurn> due;
  size_t count = 0;
  for (uint32_t left = std::min(kAgedPerTurn, capacity_); left > 0; --left) {
    due[count] = step(ageing_hand_);
    count += static_cast<int32_t>(model_.now() - changes_[ageing_hand_]) >= 0 ? 1 : 0;
  }
  for (size_t i = 0; i < count; ++i) links_.preload_neighbours(due[i]);
  for (size_t i = 0; i < count; ++i) update_density(due[i]);
  recompute_curve(step(recomputing_hand_));
}

FrameId DensityOrder::lowest(const Buckets& buckets) {
  for (size_t word = 0; word < buckets.occupied.size(); ++word) {
    if (buckets.occupied[word] != 0)
      return buckets.lists[64 * word + std::countr_zero(buckets.occupied[word])].oldest;
  }
  return kNoFrame;
}

[[gnu::flatten]] FrameId DensityOrder::choose_unhinted() {
  FrameId frame = lowest(buckets_[0]);
  for (int recheck = 0; recheck < kMostRechecks && frame != kNoFrame; ++recheck) {
    const HitDensity before = hit_density(frame);
    recompute_curve(frame);
    if (hit_density(frame) <= before) break;
    frame = lowest(buckets_[0]);
  }
  return frame;
}

FrameId DensityOrder::preload_lowest() const {
  const FrameId next = lowest(buckets_[0]);
  const FrameId after = next == kNoFrame ? kNoFrame : links_.newer(next);
  if (after != kNoFrame) preload(after);
  return after;
}

void DensityOrder::preload(FrameId frame) const {
  preload_line(&entries_[frame]);
  preload_line(&changes_[frame]);
  preload_line(&features_[frame]);
  links_.preload(frame);
}

}  // namespace pagecast
