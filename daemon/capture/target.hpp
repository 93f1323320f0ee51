#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "capture/container_parts.hpp"
#include "common/clock.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

class Probes;

/// Whose I/O to capture: that of any of these.
struct Target {
  std::vector<pid_t> pids;  ///< with their descendants
  std::vector<std::string> cgroups;
  std::vector<std::string> paths;
  bool all = false;
  std::vector<std::string> units;  ///< names or shell patterns of systemd units, running or not
  /// Whether cgroups and paths may be missing at first. They are then looked for again, and are not kept
  /// open, so that their file systems can be unmounted.
  bool comes_and_goes = false;
  std::vector<std::string> containers;  ///< likewise, as Container::matches takes them

  bool uses_cgroups() const { return !cgroups.empty() || !units.empty() || !containers.empty(); }
  bool empty() const { return pids.empty() && paths.empty() && !uses_cgroups() && !all; }
  friend bool operator==(const Target&, const Target&) = default;
};

/// A target whose parts have been checked, and that keeps the probes' filters up to date.
class CheckedTarget {
 public:
  /// Throws an Error that names a part that cannot be watched.
  explicit CheckedTarget(Target target);

  /// Sets the probes' filters, and attaches them. Throws Error for a cgroup that they cannot follow.
  void aim(Probes& probes);
  /// Adds the cgroups and paths that have appeared since. Call it often: it does so only now and then.
  void refresh(Probes& probes);
  /// Whether `refresh` has put off a look at new cgroups.
  bool has_work(const Probes& probes) const;

  const Target& parts() const { return target_; }
  /// The name of each part, by the number that the probes give it. Unused numbers have empty names. Each
  /// container is a part of its own, so `refresh` may change the names, but not how many there are.
  const std::vector<std::string>& names() const { return names_; }
  /// Returns the names of the units, containers, cgroups and paths that were not there at the start.
  const std::vector<std::string>& missing() const { return missing_; }

 private:
  /// These two return the names of those that they did not find.
  std::vector<std::string> add_paths(Probes& probes) const;
  std::vector<std::string> add_cgroups(Probes& probes);
  void follow_processes(Probes& probes) const;

  Target target_;
  std::vector<std::string> names_;
  ContainerParts containers_;
  std::vector<std::string> missing_;
  std::vector<UniqueFd> paths_;
  uint64_t cgroups_made_ = 0;
  Nanos next_cgroup_search_ = 0;
  Nanos next_path_search_ = 0;
};

}  // namespace pagecast
