#pragma once

#include <string>

#include "base/process.hpp"
#include "common/clock.hpp"
#include "common/unique_fd.hpp"
#include "steer/helper/job.hpp"

/// The kernel charges a page to the cgroup of the process that fetches it. So advice is given by helper
/// processes, each of which joins one cgroup for as long as it has work there. Nothing waits for a helper,
/// since its cgroup may be frozen or its file system may hang.
namespace pagecast {

/// A small process that forks the helpers, so that they share none of their owner's later memory and
/// descriptors. Make it early, before any thread. All of them end with their owner.
class HelperSpawner {
 public:
  HelperSpawner();
  /// Waits a moment for the helpers, whose Helper objects must have gone, to finish their jobs.
  ~HelperSpawner();

  pid_t pid() const { return process_->pid(); }
  /// Returns the socket of a new helper, or an empty one. `cgroup` is a directory, or empty for our own.
  UniqueFd spawn(const std::string& cgroup) const;

 private:
  UniqueFd socket_;
  std::optional<ChildProcess> process_;
};

/// The owner's end of the helper for one cgroup. The process starts with the first job, and leaves when it
/// has had none for a second or is alone in the cgroup.
class Helper {
 public:
  /// `spawner` must outlive this.
  Helper(const HelperSpawner& spawner, std::string cgroup) : spawner_(spawner), cgroup_(std::move(cgroup)) {}

  /// Queues a job of any length.
  void add(const Job& job);
  /// Sends the queued jobs, or discards them if the helper is too far behind.
  void flush();
  /// Lets go of a helper that has ended. Returns why, if it could not do its work, and else nothing.
  std::string collect();

 private:
  const HelperSpawner& spawner_;
  std::string cgroup_;
  UniqueFd socket_;
  JobBatch batch_;
  std::string failure_;
  Nanos spawn_at_ = 0;
};

}  // namespace pagecast
