#include "monitor/prefetch_model.hpp"

#include <algorithm>

#include "base/process.hpp"
#include "common/memory_cgroup.hpp"

namespace pagecast {

PrefetchModel::PrefetchModel()
    : advisor_({.memory_pages = available_memory() >> machine_page_shift(),
                .page_shift = machine_page_shift(),
                .evicts = false}) {}

bool PrefetchModel::foresaw(PageRun pages, SourceId process) {
  using Outcome = advisor::Advisor::Outcome;
  constexpr Nanos kStall = 100 * kMicrosecond;
  constexpr Nanos kHit = 10 * kMicrosecond;
  constexpr uint64_t kRequestsPerPoll = 6;
  // Files are numbered as they are first seen, and nothing can be fetched from one that has no name yet.
  const bool is_named = file_of(pages.first) <= newest_file_;
  newest_file_ = std::max(newest_file_, file_of(pages.first));
  const bool stalls = !advisor_.has_advised(pages.first) && !advisor_.was_read_lately(pages);
  const Nanos started = std::exchange(now_, now_ + (stalls ? kStall : kHit));
  const Outcome outcome = advisor_.on_read({.pages = pages,
                                            .thread = process,
                                            .started = started,
                                            .ended = now_,
                                            .waited = stalls,
                                            .fetched = stalls ? static_cast<uint32_t>(pages.count) : 0});
  if (++requests_ % kRequestsPerPoll == 0) {
    advisor::Advice unused;
    advisor_.advise(now_, unused);
  }
  return is_named && outcome == Outcome::foreseen;
}

}  // namespace pagecast
