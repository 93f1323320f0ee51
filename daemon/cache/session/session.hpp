#pragma once

#include <array>
#include <functional>

#include "cache/activity.hpp"
#include "cache/session/client_counters.hpp"
#include "cache/session/scan_merger.hpp"
#include "cache/session/sequence_feed.hpp"
#include "cache/session/turn_share.hpp"
#include "cache/session/waiters.hpp"
#include "common/mapping.hpp"
#include "protocol/control.hpp"

namespace pagecast {

class Steerer;
class SteeredClient;

/// The daemon's side of one client process: its open files, its rings and its waiting reads. Nothing that the
/// client writes is trusted, and invalid handles and events are ignored. It belongs to the cache's thread.
class Session {
 public:
  /// Maps `channel_memory`, which must hold a zeroed protocol::Channel, and throws std::system_error if it
  /// cannot. `steerer` returns the steerer of the client's domain, and is not called before the client's
  /// first steered read. The pool and the statistics must outlive the session.
  Session(Pool& pool, Statistics& statistics, ClientRecord client, int channel_memory,
          std::function<Steerer&()> steerer);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  /// Tells the client that the session is over, and closes its files.
  ~Session();

  /// Answers an `open` request. `fd` is the file that came with it, or -1, and stays the caller's to close.
  protocol::Reply open(int fd);
  /// Carries out a `close` request.
  void close(protocol::HandleBody request);
  /// Carries out a `cancel` request.
  void cancel(protocol::HandleBody request);

  /// Takes what the client has put in its rings, up to about `pages` of work. Its hinted sequence is kept
  /// within `sequence_limit` pages. If `others_wait`, a client that goes far over its share sits out the next
  /// turns.
  Activity drain(uint64_t sequence_limit, int64_t pages, bool others_wait);
  /// Answers the reads whose pages have arrived, and releases the frames of those that have been copied.
  void settle(Nanos time) { waiters_.settle(time); }
  /// Frees the memory of a hinted sequence that has been read to its end.
  void tidy() { sequence_feed_.tidy(); }
  /// Adds to the statistics what the client has counted for itself.
  void collect_counts();

  Pool& pool() const { return pool_; }
  /// Returns when the client last opened a file or put anything in a ring, by coarse_now().
  Nanos last_active() const { return last_active_; }

 private:
  Activity drain_lane(int lane);
  Activity steer(int lane);
  Activity take(const protocol::AccessEvent& event);
  Hint hint_of(const protocol::AccessEvent& event) const;

  Pool& pool_;
  Statistics& statistics_;
  Mapping memory_;
  protocol::Channel& channel_;
  pid_t pid_;
  SourceId source_;
  std::function<Steerer&()> steerer_;
  Handles handles_;
  SequenceFeed sequence_feed_;
  Waiters waiters_;
  ClientCounters counters_;
  std::array<protocol::RingReader, protocol::kLanes> readers_;
  std::array<protocol::RingReader, protocol::kLanes> steering_readers_;
  std::array<ScanMerger, protocol::kLanes> scans_;
  TurnShare share_;
  int first_lane_ = 0;
  std::unique_ptr<SteeredClient> steered_;  // from its first steered read
  Nanos last_active_ = coarse_now();
  uint64_t reads_ = 0;
  uint64_t pages_read_ = 0;
};

}  // namespace pagecast
