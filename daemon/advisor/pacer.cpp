#include "advisor/pacer.hpp"

namespace pagecast::advisor {

Pacer::Started Pacer::start(PageId first, Nanos now) {
  const Started read{.pages = backlog_.take(first, {.longest = longest_read()}, [](PageId) {}).pages,
                     .time = now,
                     .reads_before = reads_,
                     .pages_before = pages_,
                     .behind_prefetch = prefetches_ > 0,
                     .behind_backlog = !backlog_.empty()};
  neighbours_.on_own(1, small_pages(read));
  return read;
}

std::optional<Pacer::Started> Pacer::start_now(PageRun pages, Nanos now) {
  const std::optional<PageId> first = backlog_.find(pages);
  if (!first) return {};
  ++demands_;
  return start(*first, now);
}

std::optional<Pacer::Started> Pacer::start_next(Nanos now) {
  if (backlog_.empty() || (prefetches_ > 0 && cost_ + 1 > meter_.window(now))) return {};
  Started read = start(backlog_.most_urgent(), now);
  read.cost = meter_.cost(small_pages(read));
  ++prefetches_;
  cost_ += read.cost;
  meter_.on_advised(read.cost);
  meter_.on_released(cost_);
  return read;
}

void Pacer::on_end(const Started& read, Nanos now) {
  ++reads_;
  pages_ += small_pages(read);
  meter_.on_sample({.ended = now,
                    .latency = std::max<Nanos>(now - read.time, 1),
                    .reads = static_cast<double>(reads_ - read.reads_before),
                    .pages = static_cast<double>(pages_ - read.pages_before),
                    .threads = static_cast<double>(std::max<size_t>(demands_, 1)),
                    .behind_advice = read.behind_prefetch,
                    .was_held_back = read.behind_backlog,
                    .advice = read.cost});
  if (read.cost == 0) {
    --demands_;
  } else {
    cost_ = --prefetches_ == 0 ? 0 : cost_ - read.cost;
  }
}

void Pacer::on_device_counters(Nanos now, uint64_t reads, uint64_t pages) {
  meter_.set_neighbours(neighbours_.on_counters(now, reads, pages));
}

uint32_t Pacer::lead_for(const Lead& lead, uint32_t frames) const {
  const uint64_t wanted = std::min(static_cast<uint64_t>(lead.pages()), kMostBytesAhead >> page_shift_);
  return static_cast<uint32_t>(std::min<uint64_t>(std::max(wanted, kLeastLead), std::max(frames / 8, 1U)));
}

}  // namespace pagecast::advisor
