// Fetches for the members. family.cpp watches them.

#include <algorithm>

#include "common/hash.hpp"
#include "scout/family.hpp"

namespace pagecast::scout {
namespace {

using advisor::Fill;

/// After whatever a reader is sure to need.
constexpr Fetcher::Priority kFillPriority = INT64_MAX;

}  // namespace

void Family::fetch_part(Fill::Region& region, Fill::Pace pace) {
  // Each witness that is read costs a miss, so they grow rarer.
  constexpr uint64_t kRarity = 10;
  Member& member = *by_number_[region.file];
  const PageRun part = Fill::take(region);
  const std::shared_ptr<const OpenFile>& file = member.file.file();
  if (!member.may_fill || !open(member) || (pace == Fill::Pace::trickle && !file->leaves_no_trace())) return;
  std::vector<PageRun> runs = file->data_in(part);
  if (runs.empty()) return;
  // Not at the edge of a part, where a program's own structures are more likely to be.
  const uint64_t page = runs.back().first +
                        mix(part.first) % runs.back().count / advisor::kLongestFetch * advisor::kLongestFetch;
  ++parts_;
  if (parts_ > witnessed_parts_ + parts_ / kRarity && file->count({page, 1}) == 0) {
    witnesses_.push_back({&member, page, parts_ - witnessed_parts_});
    witnessed_parts_ = parts_;
    const uint64_t end = runs.back().end();
    runs.back().count = page - runs.back().first;
    runs.push_back({page + 1, end - page - 1});
  }
  for (const PageRun& run : runs) {
    if (run.count == 0) continue;
    pace == Fill::Pace::trickle ? device_->trickler.add(trickled_, {file, run})
                                : device_->fetcher.read(kFillPriority, hurried_, {{file, run}});
  }
}

void Family::time_full_speed(Nanos now) {
  const auto prices = device_->trickler.prices();
  if (!prices || hurried_->tasks == 0) {
    hurried_since_ = 0;
    is_up_to_speed_ = false;
    return;
  }
  if (hurried_since_ != 0 && now - hurried_since_ < std::max(16 * prices->miss, 16 * kMillisecond)) return;
  // At first the window is small, and a volume lets a burst through.
  const uint64_t pages = hurried_->fetched - std::exchange(hurried_before_, hurried_->fetched.load());
  if (hurried_since_ != 0 && std::exchange(is_up_to_speed_, true) && pages >= Fill::kPart)
    device_->trickler.on_full_speed(pages, now - hurried_since_);
  hurried_since_ = now;
}

void Family::fill(Nanos now) {
  constexpr Nanos kHearEvery = 250 * kMillisecond;
  constexpr double kQueuedTime = 16 * kMillisecond;
  if (now - heard_at_ > kHearEvery) {
    heard_at_ = now;
    hear_witnesses();
  }
  time_full_speed(now);
  const auto prices = device_->trickler.prices();
  // Enough is queued to last until the next step, and to fill the device's pipe.
  const double queued_time = prices ? kQueuedTime + 4.0 * static_cast<double>(prices->miss) : 0;
  const uint64_t most_tasks =
      prices ? 2 + static_cast<uint64_t>(queued_time / prices->page / Fill::kPart) : 0;
  std::optional<uint64_t> spare;
  for (uint64_t parts = 0; parts <= most_tasks; ++parts) {
    const auto offer = fill_.best(prices, now);
    if (!offer) return;
    const bool hurries = offer->pace == Fill::Pace::hurry;
    if (hurries ? hurried_->tasks >= most_tasks + device_->fetcher.under_way()
                : !device_->trickler.wants_more())
      return;
    if (!spare) spare = resources_.spare_pages();
    if (*spare < (hurried_->tasks + trickled_->tasks + 1) * Fill::kPart) return;
    if (hurries) device_->fetcher.read(kFillPriority, hurried_, device_->trickler.take_back(*trickled_));
    fetch_part(*offer->region, offer->pace);
  }
}

void Family::hear_witnesses() {
  std::erase_if(witnesses_, [&](const Witness& witness) {
    LargeFile& large = witness.member->file;
    const bool was_read = large.open(*rights_) && large.count({witness.page, 1}) > 0;
    if (was_read) used_parts_ += witness.parts;
    return was_read;
  });
}

}  // namespace pagecast::scout
