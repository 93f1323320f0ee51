#include "capture/target.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/vfs.h>

#include <bit>
#include <filesystem>
#include <map>

#include "base/files.hpp"
#include "base/process.hpp"
#include "capture/probes.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

UniqueFd open_cgroup(const std::string& path) {
  // As /proc/PID/cgroup gives it, too.
  for (const char* mount : {"", "/sys/fs/cgroup/", "/sys/fs/cgroup/unified/"}) {
    UniqueFd fd(open((mount + path).c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
    struct statfs status {};
    if (fd && fstatfs(fd.get(), &status) == 0 &&
        (status.f_type == CGROUP2_SUPER_MAGIC || status.f_type == CGROUP_SUPER_MAGIC))
      return fd;
  }
  throw Error(path + " is not a cgroup (name a directory under /sys/fs/cgroup)");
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

CheckedTarget::CheckedTarget(Target target) : target_(std::move(target)) {
  if (std::max(target_.paths.size(), target_.cgroups.size()) > PAGECAST_MAX_TARGETS) {
    throw UsageError("at most " + std::to_string(PAGECAST_MAX_TARGETS) +
                     " paths and as many cgroups can be captured");
  }
  for (pid_t& pid : target_.pids) {
    // A thread's id stands for its process.
    const pid_t process = process_of_thread(pid);
    if (process == 0) throw Error("there is no process " + std::to_string(pid));
    pid = process;
  }
  for (const std::string& path : target_.paths) paths_.push_back(open_file(path, O_PATH));
  for (const std::string& path : target_.cgroups) cgroups_.push_back(open_cgroup(path));
}

void CheckedTarget::aim(Probes& probes) const {
  volatile pagecast_shared& shared = probes.shared();
  shared.page_shift = machine_page_shift();
  shared.everyone = target_.all ? 1 : 0;
  shared.processes[getpid()] = PAGECAST_EXCLUDED;
  probes.configure(PAGECAST_ADOPT_NAMESPACE, -1);
  for (const UniqueFd& path : paths_) probes.configure(PAGECAST_ADD_PATH, path.get());
  for (size_t i = 0; i < cgroups_.size(); ++i) {
    if (probes.configure(PAGECAST_ADD_CGROUP, cgroups_[i].get())) continue;
    throw Error(target_.cgroups[i] +
                " is in a version-1 hierarchy with no controller; name the same cgroup in another");
  }
  shared.only_by_pid = !target_.all && paths_.empty() && cgroups_.empty() && shared.pid_level == 0 ? 1 : 0;
  probes.attach();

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
      if ((shared.processes[pid] & (PAGECAST_FOLLOWED | PAGECAST_EXCLUDED)) != 0) continue;
      shared.processes[pid] = PAGECAST_FOLLOWED;
      grew = true;
    }
  }
}

}  // namespace pagecast
