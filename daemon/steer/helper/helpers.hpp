#pragma once

#include <deque>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "steer/helper/spawner.hpp"

namespace pagecast {

/// The owner's end of the helpers. It gives each job to the one in its reader's cgroups, and starts that if
/// need be. It never blocks, but for a moment when it is destroyed.
class Helpers {
 public:
  /// What the helpers have said.
  struct News {
    std::vector<Skip> skips;
    std::vector<std::string> warnings;
  };

  /// `spawner` must outlive this.
  explicit Helpers(const HelperSpawner& spawner) : spawner_(spawner) {}
  Helpers(const Helpers&) = delete;
  Helpers& operator=(const Helpers&) = delete;
  /// Hands over the jobs that set readahead.
  ~Helpers();

  /// Queues a job of any length. One that sets readahead is kept until a helper has taken it, and all such
  /// are done in order. The others are discarded if their helper is too far behind.
  void add(const Job& job);
  /// Sends the queued jobs.
  void flush();
  /// Returns whether jobs are left for the next `flush`.
  bool has_backlog() const { return !readahead_jobs_.empty(); }
  /// Call it a few times a second. It also lets go of the helpers that have ended.
  News collect();
  /// Returns how many batches of jobs could not be sent. Their reads stall, as they would have without
  /// advice.
  uint64_t lost_batches() const { return lost_batches_; }

 private:
  struct Helper {
    UniqueFd socket;
    JobBatch batch;
    Nanos spawn_at = 0;  // after a failure
  };

  using ByPlacement = std::map<Placement, Helper>;

  /// Returns null if the process has ended, or there are too many helpers.
  ByPlacement::value_type* helper_for(pid_t process);
  /// Returns whether the helper has taken the batch.
  bool send(const Placement& placement, Helper& helper, const JobBatch& batch);
  void flush(ByPlacement::value_type& entry);
  void take_reports(const Placement& placement, Helper& helper);

  const HelperSpawner& spawner_;
  ByPlacement helpers_;
  std::unordered_map<pid_t, ByPlacement::value_type*> by_process_;  // until the next `collect`
  Helper for_readahead_;  // which reads nothing, and so stays in our own cgroups
  std::deque<JobBatch> readahead_jobs_;
  News news_;
  uint64_t lost_batches_ = 0;
};

}  // namespace pagecast
