#pragma once

#include <list>
#include <map>
#include <memory>

#include "base/domain.hpp"
#include "cache/background/background_trainer.hpp"
#include "cache/background/counts.hpp"
#include "cache/cache_options.hpp"
#include "cache/coherence/change_watcher.hpp"
#include "cache/coherence/heartbeat.hpp"
#include "cache/pool/follower.hpp"
#include "cache/saved_state.hpp"
#include "cache/session/attachments.hpp"
#include "cache/session/session.hpp"

namespace pagecast {

class ThreadExecutor;
class Refill;
class Steerer;

/// The managed cache: a pool for each trust domain under one budget, and the clients' sessions.
/// It belongs to one thread, and never blocks.
class Cache {
 public:
  struct DomainPool {
    Quota::Token quota_token;
    std::unique_ptr<ThreadExecutor> executor;
    std::unique_ptr<Pool> pool;
    std::vector<UniqueFd> view_descriptors;
    std::unique_ptr<Follower> follower;
    std::unique_ptr<Refill> refill;
    std::unique_ptr<Steerer> steerer;
    uint32_t sessions = 0;
    bool reserved = false;

    bool busy() const { return pool->filling() || refill || (follower && !follower->idle()); }
  };

  /// Throws UsageError for options that cannot work.
  explicit Cache(CacheOptions options, SavedState state = {});
  ~Cache();

  /// Takes on the options' size and quotas, unless that needs a new cache.
  bool resize(const CacheOptions& options);
  /// Not yet tidied.
  SavedState save();
  bool refilling() const;

  /// The session is valid until it is passed to `disconnect`. Throws std::system_error if there is no room.
  Session& connect(Peer peer, int channel_memory);
  void disconnect(Session& session);
  /// Calls `disconnect` for the sessions that it is given.
  Attachments& attachments() { return attachments_; }

  /// Where captured reads of that domain go. Valid until the next tick.
  Follower& follower_for(Peer peer);

  /// A client has written through `fd`. Returns whether the file is under relaxed coherence.
  bool on_write(int fd, uint64_t offset, uint64_t length);

  /// One turn: takes notes, starts and finishes fills, answers waiting readers.
  Activity poll();
  /// Takes the notes that the client has sent, beyond its share of a turn. For before it gives up a handle.
  void catch_up(Session& session);
  /// Answers lease breaks, and then vouches for the leases that are left.
  void check_leases();
  /// Call every Heartbeat::kPeriod while wants_ticks().
  void tick();
  bool wants_ticks() const;

  /// Brings the ledger up to date.
  void collect_counts();

  Heartbeat& heartbeat() { return *heartbeat_; }
  int lease_descriptor() const { return leases_.descriptor(); }
  const Device& device() const { return filler_.device(); }
  const CacheOptions& options() const { return options_; }
  Budget& budget() { return budget_; }
  size_t clients() const { return sessions_.size(); }
  const Budget& budget() const { return budget_; }
  const BackgroundCounts& background_counts() const { return background_counts_; }
  const BackgroundTrainer& trainer() const { return trainer_; }
  const Pins& pins() const { return pins_; }
  const Statistics& statistics() const { return statistics_; }
  const std::map<Domain, DomainPool>& pools() const { return pools_; }

 private:
  DomainPool& pool_for(Peer& peer);
  void adopt_network(const SavedState& state);
  void restore(SavedState state);
  void check_relaxed();
  void set_pin_quota();
  uint64_t sequence_limit() const;

  CacheOptions options_;
  bool adopted_network_ = false;
  Budget budget_;
  Prefaulter prefaulter_;
  Statistics statistics_;
  Leases leases_;
  ChangeWatcher watcher_;
  Pins pins_;
  Quota descriptors_;
  Quota pools_by_user_;
  Filler filler_;
  BackgroundCounts background_counts_;
  BackgroundTrainer trainer_;
  std::map<Domain, DomainPool> pools_;
  std::list<Session> sessions_;
  Attachments attachments_{[this](Session& session) {
    catch_up(session);
    disconnect(session);
  }};
  std::unique_ptr<Heartbeat> heartbeat_;
};

}  // namespace pagecast
