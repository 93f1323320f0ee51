#pragma once

#include <array>

#include "base/mapping.hpp"
#include "cache/client_counters.hpp"
#include "cache/plan_feed.hpp"
#include "cache/scan_merger.hpp"
#include "cache/turn_share.hpp"
#include "cache/waiters.hpp"
#include "protocol/control.hpp"

namespace pagecast {

/// What a poll found, from the least pressing up. It decides how long the daemon stays awake.
enum class Activity { none, hits, hints, fills };

/// One client process. Nothing that it writes is trusted.
class Session {
 public:
  /// `channel_memory` holds a zeroed protocol::Channel.
  Session(Pool& pool, Ledger& ledger, ClientRecord client, int channel_memory);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();

  protocol::Reply open(int fd);
  void close(uint32_t number, uint64_t plan_position);
  void cancel(uint32_t handle, uint64_t plan_position);

  /// Takes what the client has put in its rings, up to about `pages` of work.
  Activity drain(uint64_t plan_limit, int64_t pages, bool others_wait);
  void settle(Nanos time) { waiters_.settle(time); }
  void tidy() { plan_feed_.tidy(); }
  /// Brings the ledger up to date.
  void collect_counts();

  Pool& pool() const { return pool_; }

 private:
  Activity drain_lane(int lane);
  Activity take(const protocol::Note& note);
  Hint hint_of(const protocol::Note& note, uint64_t pages);

  Pool& pool_;
  Ledger& ledger_;
  Mapping memory_;
  protocol::Channel& channel_;
  SourceId source_;
  Handles handles_;
  PlanFeed plan_feed_;
  Waiters waiters_;
  ClientCounters counters_;
  std::array<protocol::RingReader, protocol::kLanes> readers_;
  std::array<ScanMerger, protocol::kLanes> scans_;
  TurnShare share_;
  int first_lane_ = 0;
  uint64_t reads_ = 0;
  uint64_t pages_read_ = 0;
};

}  // namespace pagecast
