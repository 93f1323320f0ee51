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

/// Plays captured reads into a pool, as a client that never waits would. That trains the policy and
/// loads the pages, as fast as the device has room.
class Follower {
 public:
  Follower(Pool& pool, Statistics& statistics, uid_t uid);
  Follower(const Follower&) = delete;
  Follower& operator=(const Follower&) = delete;
  ~Follower();

  /// The oldest give way when too many are waiting.
  void add(CapturedRead read);
  void poll();
  /// Closes the files that have had no reads since the last call, which ends their leases.
  void tidy();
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
