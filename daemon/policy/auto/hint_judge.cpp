#include "policy/auto/hint_judge.hpp"

#include <cassert>

namespace pagecast {

void HintJudge::resize(uint32_t capacity) {
  capacity_ = capacity;
  claims_.resize(std::max<size_t>(claims_.size(), capacity));
  followed_.reserve(capacity);
}

void HintJudge::on_access(const Access& access) {
  const auto fallen = trust_.on_access(tag_of(access.page), access.hit, access.time);
  if (!fallen) return;
  for (FrameId frame = 0; frame < capacity_; ++frame) {
    if (claims_[frame].source != *fallen || !follows(frame)) continue;
    followed_.set_hint(frame, {});
    order_.set_hinted(frame, false);
  }
}

void HintJudge::on_hit(FrameId frame, const Access& access) {
  const Claim& claim = claims_[frame];
  if (claim.kind != Kind::expected) return;
  // A page that any cache would have kept so long earns nothing.
  const bool kept_promise = access.first_use || order_.age(frame) > capacity_ / 8;
  trust_.find_or_add(claim.source, capacity_).claims.on_access(kept_promise, capacity_ / 4 + 1);
}

void HintJudge::on_hint(FrameId frame, const Hint& hint, SourceId source) {
  assert(order_.contains(frame));
  claims_[frame] = {hint.next_use, source, HintOrder::kind_of(hint)};
  const bool follow = !hint.empty() && trust_.find_or_add(source, capacity_).trusted;
  followed_.set_hint(frame, follow ? hint : Hint());
  order_.set_hinted(frame, follow);
}

/// How far away a hinted page must be to leave before this unhinted one.
int64_t HintJudge::distance_to_beat(FrameId frame) const {
  return frame == kNoFrame ? -1 : int64_t{std::max(order_.age(frame), capacity_)};
}

FrameId HintJudge::choice_of_hints(FrameId unhinted, Time now) {
  if (followed_.unwanted() != kNoFrame) return followed_.unwanted();
  const FrameId far = followed_.further_than(distance_to_beat(unhinted), now);
  return far == kNoFrame ? unhinted : far;
}

FrameId HintJudge::choose_victim(Time now) {
  const FrameId unhinted = order_.choose_unhinted();
  const FrameId hinted = order_.lowest_hinted();
  const FrameId by_hints = choice_of_hints(unhinted, now);
  const bool hinted_is_lower =
      hinted != kNoFrame &&
      (unhinted == kNoFrame || order_.hit_density(hinted) < order_.hit_density(unhinted));
  const FrameId by_model = hinted_is_lower ? hinted : unhinted;
  if (by_hints == by_model) {
    if (!follows(by_model)) test_unfollowed(by_model, now);
    return by_model;
  }

  const Claim& going = claims_[by_hints];
  const Claim& staying = claims_[by_model];
  const bool both_unwanted = going.unwanted() && staying.unwanted();
  const bool overdue = follows(by_hints) && going.kind == Kind::expected && going.next_use < now;
  if (both_unwanted || overdue) return by_hints;
  const bool rejected_by_hint = follows(by_hints) && (going.unwanted() || !follows(by_model));
  const SourceId source = rejected_by_hint ? going.source : staying.source;
  if (!rejected_by_hint && occupants_[by_hints].source != source &&
      !(follows(by_hints) && going.source == source)) {
    Allowance& claims = trust_.find_or_add(source, capacity_).claims;
    if (claims.spent()) return by_model;
    claims.spend();
  }
  duel(source, occupants_[by_hints].page, occupants_[by_model].page, now);
  // The model would have evicted it, and would offer another page next time.
  if (follows(by_model)) order_.set_aside(by_model);
  return by_hints;
}

/// Finds a disagreement between the victim and hints that are not followed, so that trust can be regained.
void HintJudge::test_unfollowed(FrameId victim, Time now) {
  const Claim& own = claims_[victim];
  const uint32_t page = occupants_[victim].page;
  if (own.unwanted()) return;
  const bool expected_soon =
      own.kind == Kind::expected && own.next_use > now && own.next_use - now <= capacity_;
  if (own.kind == Kind::unhinted && spared_.page != 0)
    duel(spared_.source, page, std::exchange(spared_.page, 0), now);
  if (expected_soon) spared_ = {page, own.source};

  const auto other = static_cast<FrameId>(random_.below(capacity_));
  const Claim& claim = claims_[other];
  if (claim.kind == Kind::unhinted || follows(other) || other == victim) return;
  const Time bar = own.kind == Kind::expected ? own.next_use : now + distance_to_beat(victim);
  if (claim.unwanted() || claim.next_use > bar) duel(claim.source, occupants_[other].page, page, now);
}

void HintJudge::duel(SourceId source, uint32_t hints_choice, uint32_t models_choice, Time now) {
  trust_.open_duel(source, hints_choice, models_choice, now, Time{2} * capacity_ + 64);
}

}  // namespace pagecast
