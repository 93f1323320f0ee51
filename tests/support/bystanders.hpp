#pragma once

#include <functional>
#include <optional>

#include "support/rig.hpp"

namespace pagecast::test {

/// A process that has done something, and then waits to be killed.
class Bystander {
 public:
  /// Returns once `prepare` has run in it. Descriptors that it releases stay open.
  explicit Bystander(const std::function<void()>& prepare);

  pid_t pid() const { return process_->pid(); }
  bool running() { return process_->running(); }

 private:
  std::optional<ChildProcess> process_;
};

/// Takes a write lease for as long as the process lives. SIGIO kills it if the lease is broken.
void take_write_lease(const std::string& path);

/// Returns whether /proc/locks shows that the process has a write lease which nobody has begun to break.
bool has_whole_lease(pid_t process);

/// A mount of tests/programs/counting_fuse.c. Make it inside holds_in_child, since it isolates the mounts.
class CountingFuse {
 public:
  /// Returns why none can be mounted here, or an empty text.
  static std::string obstacle();

  CountingFuse(std::string folder, const std::string& caching);

  std::string operator/(const std::string& name) const { return folder_ + '/' + name; }
  uint64_t served() const { return std::filesystem::file_size(*this / "served"); }

 private:
  std::string folder_;
  std::optional<ChildProcess> server_;
};

}  // namespace pagecast::test
