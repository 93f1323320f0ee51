#include "steer/groups.hpp"

#include <sys/stat.h>

#include <set>

namespace pagecast {
namespace {

constexpr size_t kMostGroups = 256;
constexpr Nanos kForgetAfter = 300 * kSecond;
/// While new groups find no room.
constexpr Nanos kForgetEarlyAfter = 2 * kSecond;
/// What an advisor has learned is kept for a job that runs every night.
constexpr Nanos kKeepOrdersFor = 48 * 3600 * kSecond;
constexpr size_t kMostKeptLimits = 16;

}  // namespace

Memory::Memory(std::optional<MemoryCgroup> limited, uint32_t page_shift)
    : gauge(std::move(limited), page_shift),
      advisor({.memory_pages = (gauge.cgroup() ? gauge.cgroup()->limit() : machine_memory()) >> page_shift,
               .page_shift = page_shift,
               .sees_insertions = true}) {
  advisor.set_sees_hits(false);
  survey(advisor, gauge, page_shift);
}

std::shared_ptr<Memory> Groups::limit_on(const MemoryCgroup& cgroup) {
  const std::optional<MemoryCgroup> tightest = cgroup.tightest_ancestor();
  std::shared_ptr<Memory>& limit = limits_[tightest ? tightest->directory() : ""];
  if (!limit) limit = std::make_shared<Memory>(tightest, page_shift_);
  return limit;
}

Group* Groups::find_or_add(uint32_t cgroup, pid_t member, Nanos time) {
  Group* group = find(cgroup);
  if (group == nullptr) {
    if (groups_.size() == kMostGroups || member == 0 || last_failure_ == std::pair(cgroup, member))
      return nullptr;
    const MemoryCgroup own = MemoryCgroup::of(member);
    const bool is_ours = own.directory() == MemoryCgroup::of().directory();
    // A cgroup's id is the number of its inode. In a container, our own may be out of sight.
    struct stat status {};
    if (stat(own.directory().c_str(), &status) == 0 ? static_cast<uint32_t>(status.st_ino) != cgroup
                                                    : !is_ours) {
      last_failure_ = {cgroup, member};
      return nullptr;
    }
    group = &groups_.emplace(cgroup, Group{limit_on(own), own}).first->second;
  }
  group->seen_at = time;
  return group;
}

void Groups::tidy(Nanos time) {
  // Limits are set and lifted while programs run.
  const bool check_limits = time / kSecond != tidied_at_ / kSecond;
  std::set<Memory*> active;
  for (auto& [cgroup, group] : groups_) {
    if (group.seen_at < tidied_at_) continue;
    if (check_limits) group.memory = limit_on(group.cgroup);
    active.insert(group.memory.get());
  }
  for (Memory* limit : active) {
    survey(limit->advisor, limit->gauge, page_shift_);
    limit->used_at = time;
  }
  tidied_at_ = time;

  const Nanos patience = groups_.size() == kMostGroups ? kForgetEarlyAfter : kForgetAfter;
  std::erase_if(groups_, [&](const auto& item) { return time - item.second.seen_at > patience; });
  const Nanos memory = limits_.size() > kMostKeptLimits ? 0 : kKeepOrdersFor;
  std::erase_if(limits_, [&](const auto& item) {
    return item.second.use_count() == 1 && time - item.second->used_at >= memory;
  });
}

}  // namespace pagecast
