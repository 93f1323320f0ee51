#include "mapped_session.hpp"

#include <sched.h>

#include <algorithm>
#include <cassert>
#include <utility>

namespace pagecast::client {

using protocol::AccessEvent;
using protocol::IdleState;

void MappedSession::adopt(Memories memories, const protocol::Reply& reply, Nanos asked_at) {
  const auto welcome = reply.body_as<protocol::WelcomeBody>();
  heartbeat_ = reinterpret_cast<const protocol::HeartbeatPage*>(memories.heartbeat);
  channel_ = reinterpret_cast<protocol::Channel*>(memories.channel);
  pool_ = protocol::PoolView(memories.pool, welcome.geometry);
  // This errs by the time that the request took to arrive, towards distrusting the pool too soon.
  clock_offset_ = welcome.clock - asked_at;
}

// Relaxed, here and in the next: the answer only decides whether to wait for the daemon.
bool MappedSession::responsive() const {
  return fresh() && heartbeat().expiry.load(std::memory_order_relaxed) !=
                        gave_up_at_expiry_.load(std::memory_order_relaxed);
}

void MappedSession::give_up_on_daemon() {
  gave_up_at_expiry_.store(heartbeat().expiry.load(std::memory_order_relaxed), std::memory_order_relaxed);
}

bool MappedSession::post(uint32_t index, protocol::AccessEvent event, Urgency urgency) {
  // A daemon in a timed wait is woken once this many events that prefetch depends on have piled up.
  constexpr uint64_t kWakeBacklog = 64;
  auto& ring = use_lane(index).events;
  const uint64_t backlog = ring.backlog();
  if (std::exchange(gaps_[index].open, false)) event.flags |= protocol::AccessEvent::after_gap;
  if (urgency == Urgency::sample) {
    ring.push(event);
    if (backlog + 1 == kSamples) wake(IdleState::blocked);
    if (backlog + 1 == kSamplesWhileEvicting / 3) wake(IdleState::timed_wait);
    return true;
  }
  if (backlog >= ring.items.size() && !wait_for_room(index)) return false;
  ring.push(event);
  // Behind an unread event this one needs no wake-up: after any event the daemon makes timed waits for a
  // while.
  if (urgency == Urgency::now || backlog % kWakeBacklog == 0) {
    wake(urgency == Urgency::now || backlog > 0 ? IdleState::timed_wait : IdleState::blocked);
  }
  return true;
}

std::optional<uint64_t> MappedSession::post_client_side_read(uint32_t index, ClientSideReads& recent,
                                                             FileId file, const AccessEvent& event) {
  // Reading so many pages again from the device costs about as much as a trip through the daemon.
  constexpr uint64_t kMostPagesInPool = 6;
  if (event.count == 0 || event.count > ClientSideReads::kMostPages) return {};
  const auto& ring = use_lane(index).events;
  // Relaxed: only this thread writes it.
  const uint64_t position = ring.tail.load(std::memory_order_relaxed);
  const PageRun pages{page_id(file, event.first), event.count};
  const auto just_read = recent.just_read(pages, position - ring.backlog(), largest_demand());
  if (!just_read) return {};
  uint64_t in_pool = 0;
  uint64_t misses = 0;
  for (uint64_t place = 0; place < pages.count; ++place) {
    const FrameId frame = pool_.find(pages.first + place);
    if (frame == kNoFrame) {
      misses += (~*just_read >> place) & 1;
    } else if (pool_.is_filling(frame) || ++in_pool > kMostPagesInPool) {
      return {};
    }
  }
  recent.add(pages, position);
  return post(index, event, Urgency::soon) ? std::optional(misses) : std::nullopt;
}

void MappedSession::post_range_hint(uint32_t index, Binding binding, uint64_t offset, uint64_t length,
                                    AccessEvent::Kind kind) {
  assert(kind == AccessEvent::Kind::will_need || kind == AccessEvent::Kind::done_with);
  if (length == 0 || length > kMaxOffset - offset) length = kMaxOffset - offset;
  PageRun pages = pages_touched(offset, length, pool_.page_shift());
  if (kind == AccessEvent::Kind::done_with && offset + length < pool_.file(binding.file()).size) {
    pages.count = ((offset + length) >> pool_.page_shift()) - pages.first;
  }
  // The rest of a page that is partly done with may still be wanted.
  if (kind == AccessEvent::Kind::done_with && pages.count > 0 && pages.first << pool_.page_shift() < offset) {
    pages = {pages.first + 1, pages.count - 1};
  }
  post(index,
       {.kind = kind,
        .handle = static_cast<protocol::Handle>(binding.handle),
        .first = pages.first,
        .count = pages.count},
       kind == AccessEvent::Kind::will_need ? Urgency::now : Urgency::soon);
}

void MappedSession::count_kernel_read(protocol::Handle handle, protocol::Reason reason) {
  // Relaxed: nothing is ordered by a count.
  channel().kernel_reads[handle][static_cast<size_t>(reason) % protocol::kReasonSlots].fetch_add(
      1, std::memory_order_relaxed);
}

bool MappedSession::wait_for_room(uint32_t index) {
  const auto& ring = use_lane(index).events;
  const Nanos deadline = now() + kDaemonTimeout;
  while (ring.backlog() >= ring.items.size()) {
    if (!alive() || !responsive()) return false;
    if (now() > deadline) give_up_on_daemon();
    wake(IdleState::timed_wait);
    sched_yield();
  }
  return true;
}

void MappedSession::wake(IdleState depth) {
  // Pairs with the daemon's fence between announcing an idle state and its last look at the rings.
  std::atomic_thread_fence(std::memory_order_seq_cst);
  const uint32_t idle = heartbeat().idle.load(std::memory_order_relaxed);
  if (protocol::HeartbeatPage::state_of(idle) < depth ||
      woken_from_.exchange(idle, std::memory_order_relaxed) == idle)
    return;
  if (!ring_doorbell()) woken_from_.store(0, std::memory_order_relaxed);
}

std::optional<uint16_t> MappedSession::take_ticket() {
  for (size_t word = 0; word < tickets_taken_.size(); ++word) {
    uint64_t taken = tickets_taken_[word].load(std::memory_order_relaxed);
    while (taken != UINT64_MAX) {
      const int bit = std::countr_one(taken);
      // Acquire, with the release below: the last holder has finished with the ticket.
      if (tickets_taken_[word].compare_exchange_weak(taken, taken | uint64_t{1} << bit,
                                                     std::memory_order_acquire)) {
        return static_cast<uint16_t>(64 * word + bit);
      }
    }
  }
  return {};
}

void MappedSession::return_ticket(uint16_t index) {
  tickets_taken_[index / 64].fetch_and(~(uint64_t{1} << (index % 64)), std::memory_order_release);
}

}  // namespace pagecast::client
