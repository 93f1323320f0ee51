#include "common/advisor/throttle.hpp"

namespace pagecast::advisor {

Throttle::Ticket Throttle::start_prefetch(uint64_t pages, Nanos now) {
  const Ticket read{now, pages, meter_.cost(pages), reads_, pages_, prefetches_ > 0};
  ++prefetches_;
  cost_ += read.cost;
  meter_.on_advised(read.cost);
  meter_.on_released(cost_);
  return read;
}

Throttle::Ticket Throttle::start_demand(uint64_t pages, Nanos now, bool behind_backlog) {
  ++demands_;
  return {now, pages, 0, reads_, pages_, prefetches_ > 0, behind_backlog};
}

void Throttle::on_end(const Ticket& read, Nanos now) {
  ++reads_;
  pages_ += read.pages;
  meter_.on_sample({.ended = now,
                    .latency = std::max<Nanos>(now - read.started, 1),
                    .reads = static_cast<double>(reads_ - read.reads_before),
                    .pages = static_cast<double>(pages_ - read.pages_before),
                    .threads = static_cast<double>(std::max<size_t>(demands_, 1)),
                    .behind_advice = read.behind_prefetch,
                    .was_held_back = read.behind_backlog,
                    .advice = read.cost});
  forget(read);
}

void Throttle::forget(const Ticket& read) {
  if (read.cost == 0) {
    --demands_;
  } else {
    cost_ = --prefetches_ == 0 ? 0 : cost_ - read.cost;
  }
}

}  // namespace pagecast::advisor
