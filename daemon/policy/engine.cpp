#include "policy/engine.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

#include "policy/hinted_sequence.hpp"

namespace pagecast {
namespace {

constexpr size_t kMaxPrefetchRequests = 16384;
/// The records of a smaller cache stay near the processor by themselves.
constexpr uint32_t kFramesWorthPreloading = 8192;

Abilities abilities_in(const Policy& policy) {
  assert(policy.evictor != nullptr);
  return Abilities::of(*policy.evictor);
}

}  // namespace

Engine::Engine(Policy policy, Backend& backend, uint32_t capacity)
    : policy_(std::move(policy)), abilities_(abilities_in(policy_)), backend_(backend) {
  resize(capacity);
}

Engine::~Engine() = default;

[[gnu::always_inline]] inline void Engine::set_hint(FrameId id, const Hint& hint, SourceId source) {
  frames_[id].hinted = !hint.empty();
  if (hint.empty()) return;
  if (id >= hints_.size()) hints_.resize(frames_.size());
  hints_[id] = hint;
  if (!frames_[id].unused) details_[id].source = source;
}

[[gnu::always_inline]] inline FrameId Engine::begin_access(Access& access) {
  if (abilities_.early != nullptr) shed_surplus();
  access.time = ++now_;
  const FrameId id = find(access.page);
  access.hit = id != kNoFrame;
  access.first_use = id != kNoFrame && std::exchange(frames_[id].unused, false);
  if (HintedSequence* sequence = sequences_.empty() ? nullptr : find_sequence(access.source)) {
    const Hint in_sequence = sequence->advance(access.page, access.first_use);
    if (access.hint.empty()) access.hint = in_sequence;
  }
  if (!abilities_.observers.empty() && !access.prefetch) {
    for (ability::AccessObserver* observer : abilities_.observers) observer->on_access(access);
  }
  if (id != kNoFrame) {
    set_hint(id, access.hint, access.source);
    if (frames_[id].state == State::tracked) {
      policy_.evictor->on_hit(id, access);
    } else if (abilities_.parked_hits != nullptr) {
      abilities_.parked_hits->on_parked_hit(id, access);
    }
  }
  if (policy_.swaps > 0) {
    credit_ = std::min<uint64_t>(credit_ + policy_.swaps, std::max(policy_.swaps, lead_));
    for (const auto& prefetcher : policy_.prefetchers) prefetcher->on_access(access);
  }
  return id;
}

Engine::Outcome Engine::count_served(Access access) {
  const FrameId id = begin_access(access);
  return {.frame = id, .hit = id != kNoFrame, .first_use = access.first_use};
}

[[gnu::flatten]] Engine::Outcome Engine::access(Access& access) {
  if (const FrameId id = begin_access(access); id != kNoFrame)
    return {.frame = id, .hit = true, .first_use = access.first_use};
  const FrameId victim = free_.empty() ? find_victim(access) : kNoFrame;
  if (free_.empty() && victim == kNoFrame) return {};
  return {.frame = load(access, victim)};
}

void Engine::preload(const PageGroup& pages) {
  if (capacity_ < kFramesWorthPreloading && abilities_.observers.empty()) return;
  for (const PageId page : pages) index_.preload(page);
  // The group before this has its part of the index loaded by now.
  std::array<FrameId, std::tuple_size_v<PageGroup>> frames;
  PageGroup missing;
  size_t hits = 0;
  size_t misses = 0;
  for (const PageId page : preloading_pages_) {
    const FrameId id = index_.guess(page);
    frames[hits] = id;
    missing[misses] = page;
    // Only kNoFrame has its top bit set. A comparison here would be compiled to a branch.
    hits += ~id >> 31;
    misses += id >> 31;
  }
  for (size_t i = 0; i < hits; ++i) preload_line(&frames_[frames[i]]);
  if (abilities_.preloader != nullptr) {
    abilities_.preloader->preload(
        {std::span(frames).first(hits), std::span(missing).first(misses), preloading_pages_});
  }
  for (const auto& prefetcher : policy_.prefetchers) prefetcher->preload(preloading_pages_);
  preloading_pages_ = pages;
}

void Engine::preload_victims() {
  if (capacity_ < kFramesWorthPreloading || abilities_.preloader == nullptr) return;
  const FrameId victim = abilities_.preloader->preload_victims();
  if (victim == kNoFrame) return;
  preload_line(&frames_[victim]);
  const FrameId earlier =
      std::exchange(preloading_victims_[victims_preloaded_++ % preloading_victims_.size()], victim);
  index_.preload_slot(frames_[earlier].slot);
}

void Engine::offer_all(std::deque<Proposal>& proposals) {
  while (!proposals.empty() && offer(proposals.front()) != Verdict::blocked) proposals.pop_front();
}

Engine::Verdict Engine::offer(Proposal& proposal) {
  proposal.due = std::max(proposal.due, now_ + 1);
  PageRun& pages = proposal.pages;
  for (; pages.count > 0 && backend_.exists(pages.first); ++pages.first, --pages.count, ++proposal.due) {
    if (pages.count > 4) index_.preload(pages.first + 4);
    if (const Verdict verdict = offer_page(proposal); verdict != Verdict::done) return verdict;
  }
  return Verdict::done;
}

Engine::Verdict Engine::offer_page(const Proposal& proposal) {
  const PageId page = proposal.pages.first;
  const Hint expected{.next_use = proposal.hinted ? proposal.due : 0};
  if (const FrameId id = find(page); id != kNoFrame) {
    const Time known = hint_of(id).next_use;
    if (proposal.hinted && (known <= now_ || known > proposal.due)) hint(page, expected, proposal.source);
    return Verdict::done;
  }
  if (proposal.allowance != nullptr && proposal.allowance->spent()) return Verdict::refused;
  if ((proposal.budgeted && credit_ == 0) || !backend_.admit_prefetch()) return Verdict::blocked;

  const Access incoming{.page = page,
                        .hint = expected,
                        .source = proposal.source,
                        .prefetch = true,
                        .chance = static_cast<uint8_t>(255 * proposal.chance),
                        .time = now_};
  FrameId victim = kNoFrame;
  if (free_.empty()) {
    victim = find_victim(incoming);
    if (victim == kNoFrame) return Verdict::blocked;
    const ability::VictimAppraiser* appraiser = abilities_.appraiser;
    const Time needed = hint_of(victim).next_use;
    if (needed > now_ && needed <= proposal.due && (appraiser == nullptr || appraiser->believes_hint(victim)))
      return Verdict::refused;
    if (proposal.hit_density &&
        *proposal.hit_density < (appraiser == nullptr ? 0 : appraiser->hit_density(victim)))
      return Verdict::refused;
  }
  if (proposal.budgeted) --credit_;
  if (proposal.allowance != nullptr) proposal.allowance->spend();
  load(incoming, victim);
  return Verdict::done;
}

FrameId Engine::find_victim(const Access& incoming) {
  while (tracked_ > 0) {
    const FrameId victim = policy_.evictor->choose_victim(incoming);
    assert(victim < capacity_ && frames_[victim].state == State::tracked);
    if (!held(victim)) return victim;
    park(victim);
  }
  return kNoFrame;
}

void Engine::park(FrameId id) {
  policy_.evictor->on_remove(id, Removal::dropped);
  frames_[id].state = State::parked;
  --tracked_;
}

void Engine::shed_surplus() {
  for (FrameId id = 0; (id = abilities_.early->surplus()) != kNoFrame;) held(id) ? park(id) : drop(id);
}

void Engine::remove(FrameId id, Removal why) {
  assert(frames_[id].state != State::empty);
  Frame& frame = frames_[id];
  if (frame.state == State::tracked) {
    policy_.evictor->on_remove(id, why);
    --tracked_;
  }
  frame.state = State::empty;
  index_.erase(frame.page, frame.slot);
  --resident_;
  backend_.evict(id, frame.page, frame.unused, frame.unused ? details_[id].source : 0);
}

FrameId Engine::load(const Access& access, FrameId victim) {
  FrameId id = victim;
  if (victim == kNoFrame) {
    id = free_.front();
    free_.pop_front();
  } else {
    remove(victim, Removal::evicted);
    preload_victims();
  }
  frames_[id] = {access.page, index_.insert(access.page, id), State::tracked, access.prefetch};
  set_hint(id, access.hint, access.source);
  if (access.prefetch) details_[id].source = access.source;
  ++resident_;
  policy_.evictor->on_insert(id, access);
  ++tracked_;
  backend_.fetch(id, access);
  return id;
}

void Engine::hint(PageId page, const Hint& hint, SourceId source) {
  const FrameId id = find(page);
  if (id == kNoFrame) return;
  set_hint(id, hint, source);
  if (frames_[id].state == State::tracked && abilities_.hints != nullptr)
    abilities_.hints->on_hint(id, hint, source);
}

void Engine::request_prefetch(PageRun pages, SourceId source) {
  if (requested_.size() == kMaxPrefetchRequests) requested_.pop_front();
  pages.count = std::min<uint64_t>(pages.count, potential() / 2);
  const Time after = requested_.empty() ? 0 : requested_.back().due + requested_.back().pages.count;
  // A prefetch request comes with no access, so it needs no swaps.
  requested_.push_back({pages, std::max(now_ + 1, after), source, /*hinted=*/true, /*budgeted=*/false});
}

void Engine::offer_requested() {
  while (!requested_.empty() && requested_limit_ > 0) {
    Proposal& request = requested_.front();
    const uint64_t later = request.pages.count - std::min(request.pages.count, requested_limit_);
    const uint64_t asked = request.pages.count -= later;
    const Verdict verdict = offer(request);
    requested_limit_ -= asked - request.pages.count;
    const bool goes_on = verdict == Verdict::blocked || (request.pages.count == 0 && later > 0);
    request.pages.count += later;
    if (!goes_on) requested_.pop_front();
    if (verdict == Verdict::blocked) return;
  }
}

HintedSequence& Engine::sequence(SourceId source) {
  auto& sequence = sequences_[source];
  if (!sequence) sequence = std::make_unique<HintedSequence>(*this, source);
  return *sequence;
}

void Engine::forget(SourceId source) {
  std::erase_if(requested_, [source](const Proposal& request) { return request.source == source; });
  end_sequence(source);
}

HintedSequence* Engine::find_sequence(SourceId source) const {
  const auto found = sequences_.find(source);
  return found == sequences_.end() ? nullptr : found->second.get();
}

void Engine::end_sequence(SourceId source) {
  if (const auto sequence = sequences_.extract(source)) sequence.mapped()->cancel();
}

void Engine::release(FrameId id) {
  assert(held(id));
  Frame& frame = frames_[id];
  if (--details_[id].holds > 0) return;
  frame.held = false;
  if (frame.state == State::parked) {
    frame.state = State::tracked;
    ++tracked_;
    policy_.evictor->on_insert(id, {.page = frame.page,
                                    .hint = hint_of(id),
                                    .source = details_[id].source,
                                    .prefetch = frame.unused,
                                    .returning = true,
                                    .time = now_});
  } else if (frame.state == State::empty && id < capacity_) {
    free_.push_back(id);
  }
}

void Engine::drop(FrameId id) {
  remove(id, Removal::dropped);
  if (!held(id)) free_.push_back(id);
}

void Engine::resize(uint32_t capacity) {
  if (capacity > frames_.size()) {
    frames_.resize(capacity);
    details_.resize(capacity);
  }
  for (FrameId id = capacity_; id < capacity; ++id) {
    if (!held(id)) free_.push_back(id);
  }
  for (FrameId id = capacity; id < capacity_; ++id) {
    if (frames_[id].state != State::empty) remove(id, Removal::dropped);
  }
  if (capacity < capacity_) std::erase_if(free_, [capacity](FrameId id) { return id >= capacity; });
  if (capacity > index_.room()) {
    // A cache that grows in small steps gets a new index only now and then.
    index_ =
        PageIndex(std::max<uint64_t>(capacity, std::min<uint64_t>(2 * uint64_t{capacity_}, potential())));
    for (FrameId id = 0; id < capacity_; ++id) {
      if (frames_[id].state != State::empty) frames_[id].slot = index_.insert(frames_[id].page, id);
    }
  }
  capacity_ = capacity;
  policy_.evictor->resize(capacity);
}

void Engine::set_potential(uint32_t frames) {
  if (std::exchange(potential_, frames) == frames) return;
  for (ability::GrowthAware* part : abilities_.growth_aware) part->expect_capacity(frames);
}

uint32_t Engine::reach() const { return std::max({lead_, policy_.swaps, 1U}); }

void Engine::give_head_start() { credit_ = reach(); }

}  // namespace pagecast
