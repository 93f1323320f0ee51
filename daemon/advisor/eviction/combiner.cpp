#include "advisor/eviction/combiner.hpp"

#include <bit>

#include "common/hash.hpp"

namespace pagecast::advisor {

void Combiner::set_capacity(uint64_t extents) {
  constexpr uint64_t kMostSampled = 1024;
  capacity_ = static_cast<double>(extents);
  one_in_ = std::bit_ceil(extents / kMostSampled + 1);
}

void Combiner::on_visit(PageId extent, Time now, Time next) {
  if ((mix(extent) >> 32) % one_in_ != 0) return;
  const size_t room = std::max<size_t>(static_cast<size_t>(capacity_) / one_in_, 1);
  const bool kernel_hit = kernel_.visit(extent, now, 0, room);
  const bool predicted_hit = predicted_.visit(extent, now, next, room);
  if (kernel_hit != predicted_hit) add((predicted_hit ? 1 : -1) * static_cast<double>(one_in_));
  // The real kernel does worse than its imagined order, so predictions that have become as good return.
  if (lead_ < 0) lead_ += static_cast<double>(one_in_) / 16;
}

bool Combiner::Shadow::visit(PageId extent, Time now, Time next, size_t capacity) {
  const bool hit = entries_.contains(extent);
  if (hit) erase(extent);
  while (entries_.size() >= capacity) {
    const auto [oldest_use, oldest] = *by_use_.begin();
    // One that has not come back when it should have is the first to go.
    const Time expected = entries_.at(oldest).next;
    const bool overdue = expected != kNever && expected != 0 && now > 2 * expected - oldest_use;
    erase(overdue || by_next_.empty() ? oldest : std::get<2>(*by_next_.rbegin()));
  }
  entries_[extent] = {now, next};
  by_use_.emplace(now, extent);
  if (next != 0) by_next_.emplace(next, now, extent);
  return hit;
}

void Combiner::Shadow::erase(PageId extent) {
  const Entry entry = entries_.extract(extent).mapped();
  by_use_.erase({entry.used, extent});
  by_next_.erase({entry.next, entry.used, extent});
}

}  // namespace pagecast::advisor
