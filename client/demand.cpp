#include "demand.hpp"

#include <sched.h>

namespace pagecast::client {
namespace {

using protocol::Reason;
using protocol::Ticket;

/// About two reads of a fast device. Sleeping and being woken would add half as much again.
constexpr Nanos kSpin = 150 * kMicrosecond;
constexpr Nanos kLookForDeathEvery = 10 * kMillisecond;

}  // namespace

Demand::Demand(MappedSession& connection, uint32_t lane, protocol::AccessEvent event)
    : connection_(connection), index_(connection.take_ticket()) {
  if (!index_) {
    unsent_ = Reason::limit;
    return;
  }
  // Relaxed: pushing the event releases this.
  serial_ = static_cast<uint16_t>(Ticket::serial_of(ticket().word.load(std::memory_order_relaxed)) + 1);
  ticket().word.store(Ticket::make(serial_, Ticket::State::waiting), std::memory_order_relaxed);
  event.ticket = *index_;
  event.serial = serial_;
  if (!connection.responsive() || !connection.post(lane, event, MappedSession::Urgency::now)) {
    unsent_ = Reason::daemon_stalled;
  }
}

Demand::~Demand() {
  if (!index_) return;
  // Release: the copies are done before the daemon lets the frames go.
  ticket().word.store(Ticket::make(serial_, Ticket::State::free), std::memory_order_release);
  connection_.return_ticket(*index_);
}

Demand::Answer Demand::wait() {
  if (unsent_ != Reason::none) return {unsent_};
  const uint32_t sleeping = Ticket::make(serial_, Ticket::State::sleeping);
  const Nanos start = now();
  while (true) {
    // Acquire: pairs with the daemon's answer.
    uint32_t word = ticket().word.load(std::memory_order_acquire);
    if (Ticket::state_of(word) == Ticket::State::ready) return {.misses = Ticket::detail_of(word)};
    if (Ticket::state_of(word) == Ticket::State::failed)
      return {static_cast<Reason>(Ticket::detail_of(word))};
    const Nanos waited = now() - start;
    // This costs nothing unless the first wake-up went unheard.
    connection_.wake(protocol::IdleState::timed_wait);
    if (waited < kSpin) {
      // The daemon may need this core.
      sched_yield();
      continue;
    }
    if (!connection_.alive()) return {Reason::no_daemon};
    if (waited > kDaemonTimeout) connection_.give_up_on_daemon();
    if (waited > kDaemonTimeout || !connection_.responsive()) return {Reason::daemon_stalled};
    // Relaxed: the word is read again above.
    if (ticket().word.compare_exchange_strong(word, sleeping, std::memory_order_relaxed)) {
      ticket().sleep(sleeping, kLookForDeathEvery);
    }
  }
}

}  // namespace pagecast::client
