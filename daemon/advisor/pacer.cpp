#include "advisor/pacer.hpp"

namespace pagecast::advisor {

PageRun Pacer::take(PageId first) {
  const PageRun pages = backlog_.take(first, {.longest = longest_read()}, [](PageId) {}).pages;
  neighbours_.on_own(1, small_pages(pages));
  return pages;
}

std::optional<Pacer::Started> Pacer::start_now(PageRun pages, Nanos now) {
  const std::optional<PageId> first = backlog_.find(pages);
  if (!first) return {};
  const PageRun taken = take(*first);
  return Started{taken, throttle_.start_demand(small_pages(taken), now, !backlog_.empty())};
}

std::optional<Pacer::Started> Pacer::start_next(Nanos now) {
  if (backlog_.empty() || !throttle_.has_room(now)) return {};
  const PageRun taken = take(backlog_.most_urgent());
  return Started{taken, throttle_.start_prefetch(small_pages(taken), now)};
}

void Pacer::on_device_counters(Nanos now, uint64_t reads, uint64_t pages) {
  meter().set_neighbours(neighbours_.on_counters(now, reads, pages));
}

uint32_t Pacer::lead_for(const Lead& lead, uint32_t frames, bool knows_order) const {
  const uint64_t most = kMostBytesAhead >> page_shift_;
  const uint64_t wanted = knows_order ? most : std::min(static_cast<uint64_t>(lead.pages()), most);
  return static_cast<uint32_t>(std::min<uint64_t>(std::max(wanted, kLeastLead), std::max(frames / 8, 1U)));
}

}  // namespace pagecast::advisor
