#pragma once

#include <map>
#include <memory>

#include "capture/observation.hpp"
#include "gauges/survey.hpp"
#include "steer/backoff.hpp"

namespace pagecast {

/// The memory that some processes compete for, and the advisor for all of them.
struct Memory {
  Memory(std::optional<MemoryCgroup> limited, uint32_t page_shift);

  bool wants_drops(Nanos time) {
    return advisor.eviction() != nullptr && advisor.eviction()->wants_drops(time);
  }

  MemoryGauge gauge;
  advisor::Advisor advisor;
  Nanos used_at = 0;
  Nanos hot_set_trial_until = 0;  ///< hits are traced, to find a hot set before a scan pushes it out
  Backoff hot_set_trials;
  // Since the advisor was last told.
  uint64_t advised_pages = 0;
  uint64_t fetched_pages = 0;
};

/// The target's processes in one memory cgroup. They are traced, and advised, together.
struct Group {
  std::shared_ptr<Memory> memory;
  MemoryCgroup cgroup;
  Nanos seen_at = 0;
  std::optional<Observation> latest_miss;
  bool traced = false;  ///< whether its hits are

  int foresight = 0;            ///< rises with each stall that was foreseen, and falls with the others
  Nanos profiling_until = 0;    ///< its hits show which files of a profile it still needs
  Nanos prefetching_until = 0;  ///< unless a prefetch is used before then
  TracingCheck tracing;
  Nanos readahead_trial_until = 0;
  Backoff readahead_trials;
};

/// The groups that have missed lately, by Observation::cgroup. Their number is bounded.
class Groups {
 public:
  explicit Groups(uint32_t page_shift) : page_shift_(page_shift) {}

  /// Returns null if the group is not known. The result is valid until the next `tidy`.
  Group* find(uint32_t cgroup) {
    const auto found = groups_.find(cgroup);
    return found == groups_.end() ? nullptr : &found->second;
  }

  /// Adds the group if it is new. Returns null if that fails, as when `member` has already ended.
  Group* find_or_add(uint32_t cgroup, pid_t member, Nanos time);

  /// Surveys the memory of the active groups, and forgets those that have long been idle.
  void tidy(Nanos time);

  std::map<uint32_t, Group>& all() { return groups_; }
  const std::map<std::string, std::shared_ptr<Memory>>& limits() const { return limits_; }

 private:
  std::shared_ptr<Memory> limit_on(const MemoryCgroup& cgroup);

  uint32_t page_shift_;
  std::map<uint32_t, Group> groups_;
  std::map<std::string, std::shared_ptr<Memory>> limits_;
  std::pair<uint32_t, pid_t> last_failure_;
  Nanos tidied_at_ = 0;
};

}  // namespace pagecast
