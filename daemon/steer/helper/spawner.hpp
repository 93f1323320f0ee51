#pragma once

#include "base/process.hpp"
#include "common/unique_fd.hpp"
#include "steer/helper/job.hpp"
#include "steer/helper/scout_loop.hpp"

/// The kernel charges a page, and the read that fetches it, to the cgroups of the process that asks. So
/// advice is given by helper processes, each of which joins one reader's cgroups for as long as it has work
/// there. Nothing waits for a helper, since its cgroup may be frozen or its file system may hang.
namespace pagecast {

/// What a helper sends back. With Obstacle::no_helper, it ends without having done any job.
struct HelperReport {
  Skip skip;
  std::array<char, 512> cause{};  ///< for that obstacle, in words for the user
};

/// A small process that forks the helpers, so that they share none of their owner's later memory and
/// descriptors. Make it early, before any thread. All of them end with their owner.
class HelperSpawner {
 public:
  HelperSpawner();
  /// Waits a moment for the helpers, whose sockets must have been closed, to finish their jobs.
  ~HelperSpawner();

  pid_t pid() const { return process_->pid(); }
  /// Returns the socket of a new helper, or an empty one. The helper takes messages of a JobBatch. It leaves
  /// when it has had none for a second, after all that it has accepted; or at once when it is alone in a
  /// cgroup. With a brief it runs a scout instead, as in run_scout_loop.
  UniqueFd spawn(const Placement& placement, const ScoutBrief* brief = nullptr) const;

 private:
  UniqueFd socket_;
  std::optional<ChildProcess> process_;
};

}  // namespace pagecast
