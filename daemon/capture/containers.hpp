#pragma once

#include <optional>
#include <string>

namespace pagecast {

/// A container of Podman, Docker, containerd or Kubernetes.
struct Container {
  std::string id;
  /// As its runtime shows it, or NAMESPACE/POD/CONTAINER, or else the start of the id. It begins with USER/
  /// if the container is a user's own, who could otherwise pass it off as root's.
  std::string name;
  std::string image;  ///< likewise with USER/; empty if it is not known

  /// Whether a shell pattern matches the name, or is the id or its short form.
  bool matches(const std::string& pattern) const;
};

/// Returns the container whose own cgroup has this path. It asks no runtime, but reads the records that they
/// keep in their usual folders, below `root`. The idle container that holds a pod together does not count.
std::optional<Container> container_of_cgroup(const std::string& cgroup, const std::string& root = "");

/// The same for the outermost container that the cgroup is in.
std::optional<Container> container_around(const std::string& cgroup);

}  // namespace pagecast
