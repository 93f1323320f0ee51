#include "monitor/prefetch_model.hpp"

#include <algorithm>

#include "policy/registry.hpp"

namespace pagecast {
namespace {

// These two are as in steering.
constexpr uint32_t kModelFrames = 16384;
constexpr uint64_t kLargestPrefetch = 256;

}  // namespace

PrefetchModel::PrefetchModel()
    : engine_(make_policy({"lru", "streams"}), *this, kModelFrames), fetched_at_(kModelFrames) {
  engine_.set_lead(kModelFrames / 8);
}

bool PrefetchModel::foresaw(PageRun pages, SourceId process) {
  constexpr uint64_t kShortestLead = 6;
  newest_file_ = std::max(newest_file_, file_of(pages.first));
  if (pages.count > kLargestPrefetch ||
      (engine_.holds_used(pages.first) && engine_.holds_used(pages.end() - 1)))
    return false;
  ++requests_;
  const auto count = static_cast<uint32_t>(pages.count);
  bool in_time = false;
  for (uint32_t place = 0; place < count; ++place) {
    const Engine::Outcome outcome = engine_.access(
        {.page = pages.first + place, .source = process, .place = place, .request_pages = count});
    if (place == 0) in_time = outcome.first_use && requests_ - fetched_at_[outcome.frame] >= kShortestLead;
  }
  engine_.prefetch();
  return in_time;
}

void PrefetchModel::on_remove(PageRun pages) {
  for (PageId page = pages.first; page < pages.end() && engine_.resident() > 0; ++page) {
    // A page that was only prefetched here was not fetched in reality, so its removal is of an older copy.
    if (engine_.holds_used(page)) engine_.drop(engine_.find(page));
  }
}

}  // namespace pagecast
