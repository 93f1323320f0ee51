#include "capture/target.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/vfs.h>

#include <algorithm>
#include <bit>
#include <filesystem>
#include <map>

#include "base/files.hpp"
#include "base/process.hpp"
#include "capture/probes.hpp"
#include "capture/systemd_units.hpp"
#include "common/error.hpp"
#include "common/memory_cgroup.hpp"

namespace pagecast {
namespace {

constexpr uint32_t kFirstCgroupTarget = PAGECAST_FIRST_PATH_TARGET + uint32_t{PAGECAST_MAX_PATHS};

/// Empty if there is no such cgroup.
UniqueFd open_cgroup(const std::string& path) {
  // As /proc/PID/cgroup gives it, too.
  for (const char* mount : {"", "/sys/fs/cgroup/", "/sys/fs/cgroup/unified/"}) {
    UniqueFd fd(open((mount + path).c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
    struct statfs status {};
    if (fd && fstatfs(fd.get(), &status) == 0 &&
        (status.f_type == CGROUP2_SUPER_MAGIC || status.f_type == CGROUP_SUPER_MAGIC))
      return fd;
  }
  return {};
}

std::multimap<pid_t, pid_t> children_by_parent() {
  std::multimap<pid_t, pid_t> children;
  for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
    const auto pid = static_cast<pid_t>(std::strtol(entry.path().filename().c_str(), nullptr, 10));
    if (const auto parent = pid > 0 ? process_status(pid, "PPid") : std::vector<uint64_t>(); !parent.empty())
      children.emplace(parent[0], pid);
  }
  return children;
}

}  // namespace

CheckedTarget::CheckedTarget(Target target) : target_(std::move(target)), containers_(target_.containers) {
  constexpr size_t kMostCgroups = PAGECAST_LAST_TARGET + 1 - kFirstCgroupTarget;
  const size_t most_cgroups = kMostCgroups - (target_.containers.empty() ? 0 : 1);
  if (target_.paths.size() > PAGECAST_MAX_PATHS)
    throw UsageError("at most " + std::to_string(PAGECAST_MAX_PATHS) + " paths can be watched");
  if (target_.cgroups.size() + target_.units.size() > most_cgroups)
    throw UsageError("at most " + std::to_string(most_cgroups) + " cgroups and units can be watched");
  for (pid_t& pid : target_.pids) {
    // A thread's id stands for its process.
    const pid_t process = process_of_thread(pid);
    if (process == 0) throw Error("there is no process " + std::to_string(pid));
    pid = process;
  }
  for (const std::string& unit : target_.units) check_unit_name(unit);
  if (std::ranges::count(target_.containers, "") > 0)
    throw UsageError("a container's name is empty (the pattern * stands for all containers)");
  for (const std::string& path : target_.paths) {
    if (!target_.comes_and_goes) paths_.push_back(open_file(path, O_PATH));
  }
  for (const std::string& path : target_.cgroups) {
    const bool may_come = target_.comes_and_goes && !std::filesystem::exists(path);
    if (!may_come && !open_cgroup(path))
      throw Error(path + " is not a cgroup (name a directory under /sys/fs/cgroup)");
  }

  names_.resize(kFirstCgroupTarget);
  if (target_.all || !target_.pids.empty() || target_.empty())
    names_[PAGECAST_PROCESS_TARGET] = target_.all ? "all" : "processes";
  std::ranges::copy(target_.paths, names_.begin() + PAGECAST_FIRST_PATH_TARGET);
  names_.insert(names_.end(), target_.cgroups.begin(), target_.cgroups.end());
  names_.insert(names_.end(), target_.units.begin(), target_.units.end());
  if (!target_.containers.empty()) names_.resize(PAGECAST_LAST_TARGET + 1);
}

void CheckedTarget::aim(Probes& probes) {
  volatile pagecast_shared& shared = probes.shared();
  shared.page_shift = machine_page_shift();
  shared.everyone = target_.all ? 1 : 0;
  shared.memory_in_version_1 = MemoryCgroup::of().is_version_1() ? 1 : 0;
  probes.flags_of(getpid()) = PAGECAST_EXCLUDED;
  shared.path_count = static_cast<uint32_t>(target_.paths.size());
  probes.configure(PAGECAST_ADOPT_NAMESPACE, -1, 0);
  const bool only_by_pid = !target_.all && target_.paths.empty() && names_.size() == kFirstCgroupTarget;
  shared.only_by_pid = only_by_pid && shared.pid_level == 0 ? 1 : 0;
  missing_ = add_paths(probes);
  // First, so that no cgroup is made between the search and the hook that tells of new ones.
  probes.attach();
  std::ranges::move(add_cgroups(probes), std::back_inserter(missing_));
  follow_processes(probes);
}

std::vector<std::string> CheckedTarget::add_paths(Probes& probes) const {
  std::vector<std::string> missing;
  uint32_t number = PAGECAST_FIRST_PATH_TARGET;
  for (const std::string& path : target_.paths) {
    const UniqueFd place(open(path.c_str(), O_PATH | O_CLOEXEC));
    if (!probes.configure(PAGECAST_ADD_PATH, place.get(), number++)) missing.push_back(path);
  }
  return missing;
}

std::vector<std::string> CheckedTarget::add_cgroups(Probes& probes) {
  std::vector<std::string> missing;
  uint32_t number = kFirstCgroupTarget;
  for (const std::string& path : target_.cgroups) {
    const UniqueFd cgroup = open_cgroup(path);
    if (!cgroup) missing.push_back(path);
    if (!probes.configure(PAGECAST_ADD_CGROUP, cgroup.get(), number++) && cgroup)
      throw Error(path + " is in a version-1 hierarchy with no controller; name the same cgroup in another");
  }
  if (number == names_.size()) return missing;
  const std::vector<std::string> all = list_cgroups();
  const auto add = [&](const std::string& path, size_t as) {
    probes.configure(PAGECAST_ADD_CGROUP, open_cgroup(path).get(), static_cast<uint32_t>(as));
  };
  for (const std::string& unit : target_.units) {
    bool is_found = false;
    for (const std::string& path : all) {
      if (!is_cgroup_of_unit(path.substr(path.rfind('/') + 1), unit)) continue;
      add(path, number);
      is_found = true;
    }
    if (!is_found) missing.push_back(unit);
    ++number;
  }
  if (target_.containers.empty()) return missing;
  for (const auto& [path, index] : containers_.update(all, std::span(names_).subspan(number), coarse_now()))
    add(path, number + index);
  for (const std::string& pattern : containers_.unmatched()) missing.push_back("the container " + pattern);
  return missing;
}

bool CheckedTarget::has_work(const Probes& probes) const {
  return names_.size() > kFirstCgroupTarget && probes.shared().cgroups_made != cgroups_made_;
}

void CheckedTarget::refresh(Probes& probes) {
  const Nanos time = coarse_now();
  if (target_.comes_and_goes && time >= next_path_search_) {
    add_paths(probes);
    next_path_search_ = time + 2 * kSecond;
  }
  if (!has_work(probes) || time < next_cgroup_search_) return;
  // However fast cgroups come and go, the search takes at most this share of a processor.
  constexpr int kShare = 200;
  // That share may be saved up for so long, since a container's start makes several cgroups in a row.
  constexpr Nanos kSavedFor = 60 * kSecond;
  cgroups_made_ = probes.shared().cgroups_made;
  const Nanos used = read_clock(CLOCK_THREAD_CPUTIME_ID);
  add_cgroups(probes);
  next_cgroup_search_ =
      std::max(next_cgroup_search_, time - kSavedFor) + kShare * (read_clock(CLOCK_THREAD_CPUTIME_ID) - used);
}

void CheckedTarget::follow_processes(Probes& probes) const {
  // From here on the probes follow forks themselves. A child that is born while this looks may have
  // a parent that is not marked yet, so it looks until it finds nobody new.
  std::vector<pid_t> family = target_.pids;
  for (bool grew = !family.empty(); std::exchange(grew, false);) {
    const auto children = children_by_parent();
    for (std::vector<pid_t> open = family; !open.empty();) {
      const pid_t pid = open.back();
      open.pop_back();
      for (auto [child, end] = children.equal_range(pid); child != end; ++child)
        open.push_back(child->second);
      if ((probes.flags_of(pid) & (PAGECAST_FOLLOWED | PAGECAST_EXCLUDED)) != 0) continue;
      probes.flags_of(pid) = PAGECAST_FOLLOWED;
      grew = true;
    }
  }
}

}  // namespace pagecast
