#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "common/unique_fd.hpp"

namespace pagecast {

class Probes;

/// Whose I/O to capture: that of any of these.
struct Target {
  std::vector<pid_t> pids;  ///< with their descendants
  std::vector<std::string> cgroups;
  std::vector<std::string> paths;
  bool all = false;

  friend bool operator==(const Target&, const Target&) = default;
};

/// A target whose parts have been found to exist.
class CheckedTarget {
 public:
  /// Throws an error that names the part that does not.
  explicit CheckedTarget(Target target);

  /// Sets the probes' filters, and attaches them. This must outlive them.
  void aim(Probes& probes) const;

 private:
  Target target_;
  std::vector<UniqueFd> paths_;
  std::vector<UniqueFd> cgroups_;
};

}  // namespace pagecast
