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
///
/// One thread must make it, call it and destroy it, because clients watch that thread for signs of life (see
/// Heartbeat). It never waits for a client, and only its destructor waits for reads from the device. It has
/// no loop of its own: the owner calls `poll`, `check_leases` and `tick`.
class Cache {
 public:
  /// A trust domain's pool, and whatever else lives as long as that does.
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

  /// Starts the cache, which then refills its pools from `state` during later calls of `poll`. Throws
  /// UsageError for options that cannot work, and std::system_error if the system refuses a resource.
  explicit Cache(CacheOptions options, SavedState state = {});
  ~Cache();

  /// Takes on the size and quotas in `options`, and ignores the rest. Returns false, and changes nothing, if
  /// only a new cache could have that size (see Budget::resize).
  bool resize(const CacheOptions& options);
  /// Returns what a later cache needs to start warm: the resident pages and what the models have learned.
  /// Pools of isolated domains and of containers are left out. Call SavedState::tidy on the result before
  /// storing it.
  SavedState save();
  /// Returns whether saved pages are still being brought back.
  bool refilling() const;

  /// Starts a session in the peer's pool, which is made if need be. `channel_memory` is a file that holds a
  /// zeroed protocol::Channel, and stays the caller's to close. The session is valid until it is passed to
  /// `disconnect`. Throws std::system_error if the user has too many pools or memory cannot be mapped.
  Session& connect(Peer peer, int channel_memory);
  /// Destroys a session and closes its files. Access events that it has not taken are lost, so call
  /// `catch_up` first.
  void disconnect(Session& session);
  /// Returns the keeper of the sessions that belong to processes. It calls `disconnect` for those that it is
  /// given.
  Attachments& attachments() { return attachments_; }

  /// Returns the receiver of captured reads for the peer's domain, whose pool is made if need be. It is valid
  /// until the next `tick`.
  Follower& follower_for(Peer peer);

  /// Tells every pool that a client has written `length` bytes at `offset` through `fd`, so that those which
  /// cache the file under relaxed coherence drop the pages. Returns whether the file is under relaxed
  /// coherence.
  bool on_write(int fd, uint64_t offset, uint64_t length);
  /// Marks a file as loaded for unchanged programs, in that user's pools.
  void on_warmed(int fd, uid_t user);

  /// Runs one turn: finishes fills, takes each client's share of access events, answers waiting readers and
  /// starts new fills. Returns the most urgent kind of work that it found.
  Activity poll();
  /// Takes up to 16 turns' worth of one client's access events at once. Call it before a request of that
  /// client, so that earlier events take effect first.
  void catch_up(Session& session);
  /// Gives up the leases that writers are waiting for, and then renews the heartbeat. Call it whenever
  /// `lease_descriptor` is readable.
  void check_leases();
  /// Does the periodic work: renews the heartbeat, looks for changed files, and ends idle sessions and unused
  /// pools. Call it every Heartbeat::kPeriod while `wants_ticks` is true.
  void tick();
  bool wants_ticks() const;

  /// Adds to `statistics` what the clients have counted for themselves, such as hits.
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
