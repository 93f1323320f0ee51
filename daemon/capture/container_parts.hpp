#pragma once

#include <map>
#include <span>
#include <vector>

#include "capture/containers.hpp"
#include "common/clock.hpp"

namespace pagecast {

/// Makes each container that some patterns match a part of a target, with a number of its own. A container
/// that is made anew under its name gets the same number.
class ContainerParts {
 public:
  /// Stands for all that have found no number.
  static constexpr const char* kOthers = "other containers";

  struct Part {
    std::string cgroup;
    size_t index;
  };

  /// `root` is as for container_of_cgroup.
  explicit ContainerParts(std::vector<std::string> patterns, std::string root = "")
      : patterns_(std::move(patterns)), root_(std::move(root)) {}

  /// Takes all the cgroups that there are, and returns those of the containers, each with the index of its
  /// name in `names`. It writes that name, over the one that has been gone longest if need be, and clears
  /// those that have long been gone. Requires the same `names` each time, with at least one entry.
  std::vector<Part> update(std::span<const std::string> cgroups, std::span<std::string> names, Nanos now);
  /// Returns the patterns that the last update found no container for.
  std::vector<std::string> unmatched() const;

 private:
  size_t index_for(const std::string& name, std::span<std::string> names, Nanos now);

  std::vector<std::string> patterns_;
  std::string root_;
  std::map<std::string, Container> known_;  // by cgroup
  std::vector<Nanos> seen_at_;              // by index, or 0
};

}  // namespace pagecast
