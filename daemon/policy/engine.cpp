#include "policy/engine.hpp"

#include <algorithm>

#include "base/page_map.hpp"
#include "policy/plan.hpp"

namespace pagecast {
namespace {

constexpr size_t kMaxWishes = 16384;

}  // namespace

struct Engine::Index : PageMap<FrameId> {};

void Engine::Frame::set(const Hint& hint) {
  next_use = hint.next_use;
  discard = hint.discard;
  not_next_phase = hint.not_next_phase;
}

Engine::Engine(Policy policy, Actor& actor, uint32_t capacity)
    : policy_(std::move(policy)),
      actor_(actor),
      index_(std::make_unique<Index>()),
      evicts_early_(policy_.evictor->evicts_early()) {
  resize(capacity);
}

Engine::~Engine() = default;

FrameId Engine::find(PageId page) const {
  const auto found = index_->find(page);
  return found == index_->end() ? kNoFrame : found->second;
}

void Engine::warm(PageId page) const { index_->prefetch(page); }

uint32_t Engine::resident() const { return static_cast<uint32_t>(index_->size()); }

Engine::Outcome Engine::begin_access(Access& access) {
  if (evicts_early_) shed_surplus();
  access.time = ++now_;
  credit_ = std::min<uint64_t>(credit_ + policy_.swaps, std::max(policy_.swaps, lead_));
  const FrameId id = find(access.page);
  access.first_use = id != kNoFrame && std::exchange(frames_[id].unused, false);
  if (Plan* plan = plans_.empty() ? nullptr : find_plan(access.source)) {
    const Hint planned = plan->advance(access.page, access.first_use);
    if (access.hint.empty()) access.hint = planned;
  }
  if (id != kNoFrame) {
    Frame& frame = frames_[id];
    frame.set(access.hint);
    if (frame.state == State::tracked) policy_.evictor->on_hit(id, access);
  }
  for (const auto& prefetcher : policy_.prefetchers) prefetcher->on_access(access);
  return {.frame = id, .hit = id != kNoFrame, .first_use = access.first_use};
}

Engine::Outcome Engine::note(Access access) { return begin_access(access); }

Engine::Outcome Engine::access(Access access) {
  const Outcome outcome = begin_access(access);
  if (outcome.hit) return outcome;
  const FrameId victim = free_.empty() ? find_victim(access) : kNoFrame;
  if (free_.empty() && victim == kNoFrame) return {};
  return {.frame = load(access, victim)};
}

void Engine::prefetch() {
  if (policy_.swaps == 0) return;
  for (const auto& prefetcher : policy_.prefetchers) prefetcher->propose(*this);
}

void Engine::offer_all(std::deque<Proposal>& proposals) {
  while (!proposals.empty() && offer(proposals.front()) != Verdict::blocked) proposals.pop_front();
}

Engine::Verdict Engine::offer(Proposal& proposal) {
  proposal.due = std::max(proposal.due, now_ + 1);
  PageRun& pages = proposal.pages;
  for (; pages.count > 0 && actor_.exists(pages.first); ++pages.first, --pages.count, ++proposal.due) {
    if (const Verdict verdict = offer_page(proposal); verdict != Verdict::done) return verdict;
  }
  return Verdict::done;
}

Engine::Verdict Engine::offer_page(const Proposal& proposal) {
  const PageId page = proposal.pages.first;
  const Hint expected{.next_use = proposal.hinted ? proposal.due : 0};
  if (const FrameId id = find(page); id != kNoFrame) {
    const Time known = frames_[id].next_use;
    if (proposal.hinted && (known <= now_ || known > proposal.due)) hint(page, expected);
    return Verdict::done;
  }
  if (proposal.allowance != nullptr && proposal.allowance->spent()) return Verdict::refused;
  if ((proposal.budgeted && credit_ == 0) || !actor_.can_prefetch()) return Verdict::blocked;

  const Access incoming{
      .page = page, .hint = expected, .source = proposal.source, .prefetch = true, .time = now_};
  FrameId victim = kNoFrame;
  if (free_.empty()) {
    victim = find_victim(incoming);
    if (victim == kNoFrame) return Verdict::blocked;
    const Time needed = frames_[victim].next_use;
    if (needed > now_ && needed <= proposal.due) return Verdict::refused;
  }
  if (proposal.budgeted) --credit_;
  if (proposal.allowance != nullptr) proposal.allowance->spend();
  load(incoming, victim);
  return Verdict::done;
}

FrameId Engine::find_victim(const Access& incoming) {
  while (tracked_ > 0) {
    const FrameId victim = policy_.evictor->choose_victim(incoming);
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
  for (FrameId id = 0; (id = policy_.evictor->surplus()) != kNoFrame;) held(id) ? park(id) : drop(id);
}

void Engine::remove(FrameId id, Removal why) {
  Frame& frame = frames_[id];
  if (frame.state == State::tracked) {
    policy_.evictor->on_remove(id, why);
    --tracked_;
  }
  frame.state = State::empty;
  index_->erase(frame.page);
  actor_.evict(id, frame.page, frame.unused, frame.source);
}

FrameId Engine::load(const Access& access, FrameId victim) {
  FrameId id = victim;
  if (victim == kNoFrame) {
    id = free_.front();
    free_.pop_front();
  } else {
    remove(victim, Removal::evicted);
  }
  frames_[id] = {
      .page = access.page, .source = access.source, .state = State::tracked, .unused = access.prefetch};
  frames_[id].set(access.hint);
  index_->emplace(access.page, id);
  policy_.evictor->on_insert(id, access);
  ++tracked_;
  actor_.fetch(id, access);
  return id;
}

void Engine::hint(PageId page, const Hint& hint) {
  const FrameId id = find(page);
  if (id == kNoFrame) return;
  frames_[id].set(hint);
  if (frames_[id].state == State::tracked) policy_.evictor->on_hint(id, hint);
}

void Engine::wish(PageRun pages, SourceId source) {
  if (wishes_.size() == kMaxWishes) wishes_.pop_front();
  pages.count = std::min<uint64_t>(pages.count, potential() / 2);
  const Time after = wishes_.empty() ? 0 : wishes_.back().due + wishes_.back().pages.count;
  // A wish comes with no access, so it needs no swaps.
  wishes_.push_back({pages, std::max(now_ + 1, after), source, /*hinted=*/true, /*budgeted=*/false});
}

Plan& Engine::plan(SourceId source) {
  auto& plan = plans_[source];
  if (!plan) plan = std::make_unique<Plan>(*this, source);
  return *plan;
}

void Engine::forget(SourceId source) {
  std::erase_if(wishes_, [source](const Proposal& wish) { return wish.source == source; });
  end_plan(source);
}

Plan* Engine::find_plan(SourceId source) const {
  const auto found = plans_.find(source);
  return found == plans_.end() ? nullptr : found->second.get();
}

void Engine::end_plan(SourceId source) {
  if (const auto plan = plans_.extract(source)) plan.mapped()->cancel();
}

void Engine::release(FrameId id) {
  Frame& frame = frames_[id];
  if (--frame.holds > 0) return;
  if (frame.state == State::parked) {
    frame.state = State::tracked;
    ++tracked_;
    policy_.evictor->on_insert(id, {.page = frame.page,
                                    .hint = {frame.next_use, frame.discard, frame.not_next_phase},
                                    .source = frame.source,
                                    .prefetch = frame.unused,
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
  if (capacity > frames_.size()) frames_.resize(capacity);
  for (FrameId id = capacity_; id < capacity; ++id) {
    if (!held(id)) free_.push_back(id);
  }
  for (FrameId id = capacity; id < capacity_; ++id) {
    if (frames_[id].state != State::empty) remove(id, Removal::dropped);
  }
  if (capacity < capacity_) std::erase_if(free_, [capacity](FrameId id) { return id >= capacity; });
  make_roomy(*index_, capacity);
  capacity_ = capacity;
  policy_.evictor->resize(capacity);
}

uint32_t Engine::reach() const { return std::max({lead_, policy_.swaps, 1U}); }

void Engine::give_head_start() { credit_ = reach(); }

}  // namespace pagecast
