#include "cache/session/steerer.hpp"

#include <algorithm>

namespace pagecast {
namespace {

using protocol::kSteeringPageShift;
using Outcome = advisor::Advisor::Outcome;

static_assert(protocol::kSteeringScanPages == advisor::kScanPages);
static_assert(protocol::kLargestSteeredRead == advisor::kLargestRequest);

template <typename Ring>
void push_if_room(Ring& ring, PageRun pages) {
  if (ring.backlog() < ring.items.size()) ring.push(pages);
}

std::string name_of(const std::optional<MemoryCgroup>& cgroup) { return cgroup ? cgroup->directory() : ""; }

}  // namespace

SteeredClient::SteeredClient(Steerer& steerer, SourceId id, pid_t pid, protocol::Channel& channel)
    : steerer_(steerer),
      id_(id),
      channel_(channel),
      limited_cgroup_(MemoryCgroup::of(pid).tightest_ancestor()),
      memory_pages_((limited_cgroup_ ? limited_cgroup_->limit() : machine_memory()) >> kSteeringPageShift) {
  channel_.memory = memory_pages_ << kSteeringPageShift;
  steerer_.clients_[id] = this;
}

SteeredClient::~SteeredClient() {
  if (!steerer_.events_.empty()) steerer_.take_events();
  steerer_.clients_.erase(id_);
}

void Steerer::serve(SteeredClient& client) {
  // The advisor's tables are sized for the memory, and a much larger one is worth starting anew.
  if (!advisor_ || client.memory_pages_ > 4 * advisors_memory_) {
    advisors_memory_ = client.memory_pages_;
    advisor_ = std::make_unique<advisor::Advisor>(advisor::Advisor::Options{.memory_pages = advisors_memory_,
                                                                            .page_shift = kSteeringPageShift,
                                                                            .advice_waits = true,
                                                                            .predicts_streams = predicts_});
    memory_.reset();
  }
  if (!memory_ || now_ - served_at_ > kSecond || !client.is_served_) {
    client.is_served_ = memory_ && name_of(memory_->cgroup()) == name_of(client.limited_cgroup_);
    const auto is_served = [](const auto& each) { return each.second->is_served_; };
    if (!client.is_served_ &&
        (!memory_ || now_ - served_at_ > kSecond || std::ranges::none_of(clients_, is_served))) {
      for (auto& [id, other] : clients_) other->is_served_ = other == &client;
      memory_.emplace(client.limited_cgroup_, kSteeringPageShift);
      advisor_->forget_memory();
      surveyed_at_ = 0;
    }
  }
  if (client.is_served_) served_at_ = now_;
  if (now_ - surveyed_at_ < kSurveyEvery) return;
  survey(*advisor_, *memory_, kSteeringPageShift);
  surveyed_at_ = now_;
}

void Steerer::take(const Event& event, SteeredClient& client) {
  constexpr Nanos kOldestEvent = 10 * kSecond;
  const Nanos time = std::clamp(event.time, now_ - kOldestEvent, now_);
  if ((event.flags & Event::gave_advice) != 0) {
    advisor_->on_given(event.client, time);
    advisor_->on_fetched(event.pages, event.fetched);
    return;
  }
  const bool waited = (event.flags & Event::slow) != 0;
  const Outcome outcome = advisor_->on_read(
      {.pages = {event.first, std::min<uint64_t>(event.pages, protocol::kLargestSteeredRead)},
       .thread = event.client * protocol::kLanes + event.lane,
       .process = event.client,
       .device = event.device,
       .started = time - event.took,
       .ended = time,
       .waited = waited,
       .fetched = event.fetched},
      {.prefetches = (event.flags & Event::no_prefetch) == 0,
       .evicts = client.is_served_ && client.limited_cgroup_});
  if (outcome == Outcome::scan) return;
  if (waited) scattered_at_ = now_;
  const bool predicted = outcome == Outcome::foreseen || outcome == Outcome::late;
  client.credit_ = std::clamp(client.credit_ + (predicted ? SteeredClient::kReadsAPredictionPaysFor : -1), 0,
                              SteeredClient::kMostCredit);
}

bool Steerer::take_events() {
  now_ = now();
  last_used_ = coarse_now();
  // Each thread has a ring of its own.
  std::ranges::stable_sort(events_, {}, &Event::time);
  std::vector<SteeredClient*> active;
  for (const Event& event : events_) {
    SteeredClient& client = *clients_.at(event.client);
    if (!std::exchange(client.has_events_, true)) serve(*active.emplace_back(&client));
    take(event, client);
  }
  events_.clear();
  bool pays = false;
  for (SteeredClient* client : active) {
    client->has_events_ = false;
    if (client->is_served_ && client->limited_cgroup_ && choose_drops(client->channel_))
      client->credit_ = SteeredClient::kMostCredit;
    // Relaxed: the flag only paces wake-ups. Work on another core slows the reader, so none is done in a
    // hurry unless it pays.
    client->channel_.steering_idle.store(client->credit_ == 0, std::memory_order_relaxed);
    pays |= client->credit_ > 0;
  }
  return pays;
}

bool Steerer::choose_drops(protocol::Channel& channel) {
  advisor::Eviction& eviction = *advisor_->eviction();
  const bool wants_drops = eviction.wants_drops(now_);
  // Relaxed: it orders nothing.
  channel.wants_scans.store(
      (wants_drops || advisor_->memory_is_short()) && now_ - scattered_at_ < 5 * kSecond,
      std::memory_order_relaxed);
  if (!wants_drops) return false;
  if (channel.drops.backlog() == 0) eviction.on_settled(UINT64_MAX);
  std::vector<advisor::Reclaimer::Victim> victims;
  eviction.choose(now_, memory_->read_free(), memory_->cached(), victims);
  for (const advisor::Reclaimer::Victim& victim : victims) push_if_room(channel.drops, victim.pages);
  return true;
}

Activity Steerer::poll() {
  // Advice that is held back for long has lost its reader.
  const bool is_backed_up = advisor_ && advisor_->is_backed_up() && coarse_now() - last_used_ < kSecond / 4;
  if (events_.empty() && !is_backed_up) return Activity::none;
  const bool pays = !events_.empty() && take_events();
  advisor_->advise(now(), advice_);
  for (const advisor::Fetch& fetch : advice_.fetches) {
    if (const auto client = clients_.find(fetch.process); client != clients_.end())
      push_if_room(client->second->channel_.advice, fetch.pages);
  }
  for (const advisor::ReadaheadSetting& setting : advice_.readahead) {
    for (auto& [id, client] : clients_) client->channel_.readahead.set(setting.file, setting.on);
  }
  advice_.fetches.clear();
  advice_.readahead.clear();
  return pays || advisor_->is_backed_up() ? Activity::hits : Activity::none;
}

}  // namespace pagecast
