#include "common/fetch_queue.hpp"

#include <utility>

namespace pagecast {

void FetchQueue::make_room(uint64_t device) {
  /// Each may hold a descriptor.
  constexpr size_t kMostFetches = 256;
  advisor::Throttle& throttle = devices_[device];
  while (fetches_.size() >= kMostFetches || !throttle.has_room(now())) finish_one();
}

void FetchQueue::add(uint64_t device, uint64_t bytes, Nanos started, Wait wait) {
  advisor::Throttle& throttle = devices_[device];
  fetches_.push_back(
      {&throttle, throttle.start_prefetch(std::max<uint64_t>(bytes >> 12, 1), started), std::move(wait)});
}

void FetchQueue::finish_one() {
  const Fetch fetch = std::move(fetches_.front());
  fetches_.pop_front();
  const Nanos before = now();
  fetch.wait();
  const Nanos after = now();
  if (advisor::is_wait(after - before, fetch.ticket.pages << 12)) woken_at_ = after;
  // Devices often end several reads together. Of any other that had ended already, the time is not known.
  const bool is_timed = after - woken_at_ < (woken_at_ - fetch.ticket.started) / 4;
  is_timed ? fetch.device->on_end(fetch.ticket, woken_at_) : fetch.device->forget(fetch.ticket);
}

void FetchQueue::finish_all() {
  while (!empty()) finish_one();
}

}  // namespace pagecast
