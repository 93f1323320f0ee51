#include "cache/session/waiters.hpp"

#include "common/advisor/constants.hpp"

namespace pagecast {

using protocol::Ticket;

Waiters::~Waiters() {
  for (Waiter& waiter : waiters_) pool_.demands().release(waiter.read);
}

bool Waiters::full() const {
  const uint64_t for_device =
      std::max<uint64_t>(2 * advisor::kMostBytesAhead >> pool_.memory().geometry().page_shift, 64);
  return waiters_.size() >= 2 * protocol::kTickets ||
         frames_held_ > std::min<uint64_t>(pool_.engine().potential() / 2, for_device);
}

void Waiters::add(const protocol::AccessEvent& event, HeldRead read) {
  frames_held_ += read.frames.size();
  waiters_.push_back({std::move(read), static_cast<uint16_t>(event.ticket % protocol::kTickets), event.serial,
                      event.kind == protocol::AccessEvent::Kind::client_side_read});
}

void Waiters::settle(Nanos time) {
  for (size_t i = 0; i < waiters_.size();) {
    if (!advance(waiters_[i], time)) {
      ++i;
      continue;
    }
    frames_held_ -= waiters_[i].read.frames.size();
    pool_.demands().release(waiters_[i].read);
    std::swap(waiters_[i], waiters_.back());
    waiters_.pop_back();
  }
}

bool Waiters::advance(Waiter& waiter, Nanos time) {
  constexpr Nanos kLongestHold = 250 * kMillisecond;
  if (waiter.answered_at == 0) {
    const std::optional<protocol::Reason> result = pool_.demands().result_of(waiter.read);
    if (!result) return false;
    if (waiter.client_side) return true;
    answer(waiter, *result);
    if (*result != protocol::Reason::none) return true;
    waiter.answered_at = time;
  }
  // Relaxed: letting go too early only makes the client's version check fail.
  const bool copied = channel_.tickets[waiter.ticket].word.load(std::memory_order_relaxed) != waiter.answer;
  return copied || time - waiter.answered_at > kLongestHold;
}

void Waiters::answer(Waiter& waiter, protocol::Reason failure) {
  waiter.answer = failure == protocol::Reason::none
                      ? Ticket::make(waiter.serial, Ticket::State::ready, waiter.read.misses)
                      : Ticket::make(waiter.serial, Ticket::State::failed, static_cast<uint32_t>(failure));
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
