#include "cache/session/waiters.hpp"

namespace pagecast {

using protocol::Ticket;

Waiters::~Waiters() {
  for (Waiter& waiter : waiters_) pool_.release(waiter.demand);
}

bool Waiters::full() const {
  const uint64_t for_device =
      std::max<uint64_t>(2 * Filler::kPrefetchBytes >> pool_.memory().geometry().page_shift, 64);
  return waiters_.size() >= 2 * protocol::kTickets ||
         frames_held_ > std::min<uint64_t>(pool_.engine().potential() / 2, for_device);
}

void Waiters::add(const protocol::AccessEvent& event, Pool::Demand demand) {
  frames_held_ += demand.frames.size();
  waiters_.push_back({std::move(demand), static_cast<uint16_t>(event.ticket % protocol::kTickets),
                      event.serial, event.kind == protocol::AccessEvent::Kind::client_side_read});
}

void Waiters::settle(Nanos time) {
  for (size_t i = 0; i < waiters_.size();) {
    if (!finished(waiters_[i], time)) {
      ++i;
      continue;
    }
    frames_held_ -= waiters_[i].demand.frames.size();
    pool_.release(waiters_[i].demand);
    std::swap(waiters_[i], waiters_.back());
    waiters_.pop_back();
  }
}

bool Waiters::finished(Waiter& waiter, Nanos time) {
  constexpr Nanos kLongestHold = 250 * kMillisecond;
  if (waiter.answered_at == 0) {
    if (!pool_.settled(waiter.demand)) return false;
    if (waiter.client_side) return true;
    answer(waiter);
    waiter.answered_at = time;
  }
  // Relaxed: letting go too early only makes the client's version check fail.
  const bool copied = channel_.tickets[waiter.ticket].word.load(std::memory_order_relaxed) != waiter.answer;
  return copied || waiter.demand.failure != protocol::Reason::none ||
         time - waiter.answered_at > kLongestHold;
}

void Waiters::answer(Waiter& waiter) {
  const Pool::Demand& demand = waiter.demand;
  waiter.answer =
      demand.failure == protocol::Reason::none
          ? Ticket::make(waiter.serial, Ticket::State::ready, demand.misses)
          : Ticket::make(waiter.serial, Ticket::State::failed, static_cast<uint32_t>(demand.failure));
  // A client only ever goes from waiting to sleeping. Any other word means that it has given up.
  Ticket& ticket = channel_.tickets[waiter.ticket];
  for (const auto state : {Ticket::State::waiting, Ticket::State::sleeping}) {
    uint32_t expected = Ticket::make(waiter.serial, state);
    // Release: the client that sees the answer finds the pages in the table.
    if (!ticket.word.compare_exchange_strong(expected, waiter.answer, std::memory_order_release)) continue;
    if (state == Ticket::State::sleeping) ticket.wake();
    return;
  }
}

}  // namespace pagecast
