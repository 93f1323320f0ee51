#include "cache/coherence/recent_writers.hpp"

#include <algorithm>

namespace pagecast {

void RecentWriters::on_break(FileIdentity file, bool turned_away) {
  // A writer that waits loses a millisecond. One that does not wait fails, so each failure makes the next
  // rarer.
  const Nanos after_a_failure = 10 * grace_;
  const Nanos longest = 7200 * grace_;
  constexpr size_t kMostRecords = 4096;
  if (records_.size() == kMostRecords && !records_.contains(file))
    records_.erase(
        std::ranges::min_element(records_, {}, [](const auto& each) { return each.second.until; }));
  Record& record = records_[file];
  if (now() > record.until + longest) record.quiet_time = 0;
  if (turned_away) record.quiet_time = std::clamp(4 * record.quiet_time, after_a_failure, longest);
  record.until = now() + std::max(record.quiet_time, grace_);
}

bool RecentWriters::may_lease(const FileStamp& file) const {
  const auto found = records_.find(file.identity);
  if (found == records_.end()) return true;
  const auto [until, quiet_time] = found->second;
  const Nanos unchanged_for = read_clock(CLOCK_REALTIME_COARSE) - file.changed;
  return now() >= until && (quiet_time == 0 || unchanged_for >= quiet_time);
}

}  // namespace pagecast
