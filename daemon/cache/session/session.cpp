#include "cache/session/session.hpp"

#include <system_error>

#include "base/units.hpp"
#include "cache/session/steerer.hpp"

namespace pagecast {

using protocol::AccessEvent;
using protocol::Reason;

Session::Session(Pool& pool, Statistics& statistics, ClientRecord client, int channel_memory,
                 std::function<Steerer&()> steerer)
    : pool_(pool),
      statistics_(statistics),
      memory_(channel_memory, Mapping::Mode::read_write),
      channel_(memory_.as<protocol::Channel>()),
      pid_(client.pid),
      source_(statistics.add_client(std::move(client))),
      steerer_(std::move(steerer)),
      sequence_feed_(pool, channel_, handles_, source_),
      waiters_(pool, channel_),
      counters_(channel_, statistics, source_) {}

Session::~Session() {
  // Sequentially consistent: visible before any of the client's file ids can mean another file.
  channel_.closed = 1;
  pool_.engine().forget(source_);
  for (uint32_t handle = 0; handle < handles_.end(); ++handle) close({.handle = handle});
  counters_.collect_rest();
  statistics_.retire_client(source_);
}

protocol::Reply Session::open(int fd) {
  last_active_ = coarse_now();
  const auto opened =
      handles_.full() || fd < 0 ? FileTable::Opened{.refusal = Reason::limit} : pool_.files().open(fd);
  if (opened.file == nullptr) return {.refusal = static_cast<uint32_t>(opened.refusal)};
  return protocol::Reply::with(
      protocol::OpenBody{.handle = handles_.add(*opened.file), .file = opened.file->id});
}

void Session::close(protocol::HandleBody request) {
  CachedFile* file = handles_.find(request.handle);
  if (file == nullptr) return;
  const auto handle = static_cast<protocol::Handle>(request.handle);
  counters_.collect(handle, file->stats);
  handles_.ignore_sequence_before(handle, request.sequence_position);
  if (handles_.remove(handle)) sequence_feed_.cancel(*file);
  pool_.files().close(*file);
}

void Session::cancel(protocol::HandleBody request) {
  if (request.handle == protocol::kNoHandle) {
    sequence_feed_.cancel(request.sequence_position);
  } else if (const CachedFile* file = handles_.find(request.handle)) {
    handles_.ignore_sequence_before(static_cast<protocol::Handle>(request.handle), request.sequence_position);
    sequence_feed_.cancel(*file);
  }
}

Activity Session::drain(uint64_t sequence_limit, int64_t pages, bool others_wait) {
  if (!share_.begin(pages)) return Activity::hints;
  Activity activity = sequence_feed_.pull(sequence_limit) ? Activity::hints : Activity::none;
  // The lanes that the last turn did not reach go first.
  const int first = first_lane_;
  for (const bool wrapped : {false, true}) {
    for_each_lane(channel_, [&](int lane) {
      if ((lane < first) == wrapped) activity = std::max({activity, drain_lane(lane), steer(lane)});
    });
  }
  if (others_wait) share_.end();
  if (activity == Activity::none) return activity;
  sequence_feed_.report();
  last_active_ = coarse_now();
  return activity;
}

Activity Session::drain_lane(int lane) {
  auto& ring = channel_.lanes[lane].events;
  protocol::RingReader& reader = readers_[lane];
  uint64_t left = reader.available(ring);
  if (left == 0) return Activity::none;
  Activity activity = Activity::hits;
  const auto take_event = [&](const AccessEvent& event) { activity = std::max(activity, take(event)); };
  for (; left > 0 && !share_.spent() && !waiters_.full(); --left) {
    share_.spend(1);
    scans_[lane].add(reader.take(ring), pool_.evicting(), take_event);
    first_lane_ = lane + 1;
  }
  scans_[lane].flush(take_event);
  reader.give_back(ring);
  return left > 0 ? std::max(activity, Activity::hints) : activity;
}

Activity Session::steer(int lane) {
  auto& ring = channel_.steering_events[lane];
  protocol::RingReader& reader = steering_readers_[lane];
  uint64_t left = reader.available(ring);
  if (left == 0) return Activity::none;
  if (!steered_) steered_ = std::make_unique<SteeredClient>(steerer_(), source_, pid_, channel_);
  for (; left > 0 && !share_.spent(); --left) {
    const protocol::SteeringEvent event = reader.take(ring);
    share_.spend(std::clamp<uint32_t>(event.pages, 1, protocol::kLargestSteeredRead));
    first_lane_ = lane + 1;
    steered_->on_event(event, lane);
  }
  reader.give_back(ring);
  last_active_ = coarse_now();
  return left > 0 ? Activity::hints : Activity::none;
}

Activity Session::take(const AccessEvent& event) {
  CachedFile* file = handles_.find(event.handle);
  if (file == nullptr) return Activity::none;
  PoolRequest request{.file = file,
                      .pages = clip(event.first, event.count, *file, pool_.memory().geometry().page_shift),
                      .source = source_};
  switch (event.kind) {
    case AccessEvent::Kind::hit:
    case AccessEvent::Kind::demand:
    case AccessEvent::Kind::client_side_read:
      break;
    case AccessEvent::Kind::will_need:
      pool_.will_need(request);
      return Activity::hints;
    case AccessEvent::Kind::done_with:
      share_.spend(std::min<uint64_t>(request.pages.count, file->frames.size));
      pool_.done_with(request);
      return Activity::hints;
    case AccessEvent::Kind::retry:
      pool_.files().retry(*file);
      return Activity::hits;
    default:
      return Activity::none;
  }

  request.pages.count = std::min<uint64_t>(request.pages.count, protocol::kMaxDemandPages);
  share_.spend(request.pages.count);
  ++reads_;
  pages_read_ += request.pages.count;
  request.hint = hint_of(event);
  if (event.kind == AccessEvent::Kind::hit) {
    pool_.on_hit(request);
    return (event.flags & AccessEvent::urgent) != 0 || pool_.evicting() ? Activity::hints : Activity::hits;
  }
  if (event.kind == AccessEvent::Kind::client_side_read) {
    waiters_.add(event, pool_.demands().start_client_side(request));
    return Activity::hits;
  }
  waiters_.add(event, pool_.demands().start(request));
  return Activity::fills;
}

Hint Session::hint_of(const AccessEvent& event) const {
  Hint hint{.discard = (event.flags & AccessEvent::discard) != 0,
            .not_next_phase = (event.flags & AccessEvent::not_next_phase) != 0};
  if (event.next_use != 0) {
    // The client counts in reads and the engine in pages.
    const double accesses = static_cast<double>(event.next_use) * std::max(ratio(pages_read_, reads_), 1.0);
    hint.next_use = accesses < 0x1p62 ? static_cast<Time>(accesses) : kNever;
  }
  return hint;
}

void Session::collect_counts() {
  for (protocol::Handle handle = 0; handle < handles_.end(); ++handle) {
    if (CachedFile* file = handles_.find(handle)) counters_.collect(handle, file->stats);
  }
  counters_.collect_rest();
}

}  // namespace pagecast
