#pragma once

#include <deque>
#include <memory>
#include <unordered_map>

#include "cache/pool/pool.hpp"

namespace pagecast {

/// A read that probes saw a process make through the kernel.
struct CapturedRead {
  std::shared_ptr<UniqueFd> file;  ///< opened with the rights of that process
  uint64_t offset = 0;
  uint64_t length = 0;
};

/// Plays captured reads into a pool, as a client that never waits would. That trains the policy and loads the
/// pages, as fast as the device has room. It belongs to the cache's thread.
class Follower {
 public:
  /// Lists itself in `statistics` as a client of user `uid`. The pool and the statistics must outlive it.
  Follower(Pool& pool, Statistics& statistics, uid_t uid);
  Follower(const Follower&) = delete;
  Follower& operator=(const Follower&) = delete;
  ~Follower();

  /// Queues a read. The oldest is dropped once 65,536 are waiting.
  void add(CapturedRead read);
  /// Plays a bounded number of the queued reads. Call it on every turn.
  void poll();
  /// Closes the files that have had no reads since the last call, which ends their leases.
  void tidy();
  /// Returns whether it has no open files and no queued reads.
  bool idle() const { return files_.empty() && waiting_.empty(); }

 private:
  struct OpenFile {
    CachedFile* file = nullptr;
    bool used = true;
  };

  CachedFile* open(const std::shared_ptr<UniqueFd>& fd);

  Pool& pool_;
  Statistics& statistics_;
  SourceId source_;
  std::deque<CapturedRead> waiting_;
  std::unordered_map<std::shared_ptr<UniqueFd>, OpenFile> files_;
};

}  // namespace pagecast
