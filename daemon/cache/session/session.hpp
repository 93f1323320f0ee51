#pragma once

#include <array>
#include <functional>

#include "cache/session/client_counters.hpp"
#include "cache/session/scan_merger.hpp"
#include "cache/session/sequence_feed.hpp"
#include "cache/session/turn_share.hpp"
#include "cache/session/waiters.hpp"
#include "common/mapping.hpp"
#include "protocol/control.hpp"

namespace pagecast {

class Steerer;

/// What a poll found, from the least pressing up. It decides how long the daemon stays awake.
enum class Activity { none, hits, hints, fills };

/// One client process. Nothing that it writes is trusted.
class Session {
 public:
  /// `channel_memory` holds a zeroed protocol::Channel.
  /// `steerer` gives that of the client's domain, when it is first needed.
  Session(Pool& pool, Statistics& statistics, ClientRecord client, int channel_memory,
          std::function<Steerer&()> steerer);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();

  protocol::Reply open(int fd);
  void close(protocol::HandleBody request);
  void cancel(protocol::HandleBody request);

  /// Takes what the client has put in its rings, up to about `pages` of work.
  Activity drain(uint64_t sequence_limit, int64_t pages, bool others_wait);
  void settle(Nanos time) { waiters_.settle(time); }
  void tidy() { sequence_feed_.tidy(); }
  /// Brings the ledger up to date.
  void collect_counts();

  Pool& pool() const { return pool_; }
  Nanos last_active() const { return last_active_; }

 private:
  static constexpr int kReadsAPredictionPaysFor = 16;
  static constexpr int kMostSteeringCredit = 1024;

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
  bool steered_ = false;
  int steering_credit_ = kMostSteeringCredit;
  Nanos last_active_ = coarse_now();
  uint64_t reads_ = 0;
  uint64_t pages_read_ = 0;
};

}  // namespace pagecast
