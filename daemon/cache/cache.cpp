#include "cache/cache.hpp"

#include <fcntl.h>

#include <algorithm>

#include "base/files.hpp"
#include "base/process.hpp"
#include "cache/background/thread_executor.hpp"
#include "cache/pool/refill.hpp"
#include "cache/session/steerer.hpp"
#include "common/error.hpp"

namespace pagecast {

Cache::Cache(CacheOptions options, SavedState state)
    : options_(std::move(options)),
      budget_(options_.bytes, options_.page_shift, options_.quotas),
      leases_(options_.writer_grace),
      filler_(statistics_, budget_.page_shift()),
      trainer_(options_.training_share) {
  options_.check();
  adopt_network(state);
  set_pin_quota();
  options_.policy.swaps = make_policy(options_.policy).swaps;
  heartbeat_ = std::make_unique<Heartbeat>();
  if (options_.reserve) {
    // Other domains take their share from this pool as they need it.
    Peer self{own_domain()};
    DomainPool& own = pool_for(self);
    own.pool->growth().reserve();
    own.reserved = true;
  }
  restore(std::move(state));
}

void Cache::set_pin_quota() {
  pins_.quota = options_.pin_quota.value_or(options_.bytes / 4) >> options_.page_shift;
}

bool Cache::resize(const CacheOptions& options) {
  if (!budget_.resize(options.bytes, options.quotas)) return false;
  options_.bytes = options.bytes;
  options_.quotas = options.quotas;
  set_pin_quota();
  return true;
}

bool Cache::refilling() const {
  return std::ranges::any_of(pools_, [](const auto& item) { return item.second.refill != nullptr; });
}

Cache::~Cache() {
  // Clients must stop trusting the pools before the leases go, and the pools must outlive their fills.
  heartbeat_.reset();
  sessions_.clear();
  for (auto& [domain, entry] : pools_) entry.refill.reset();
  filler_.give_up();
  while (filler_.busy()) {
    filler_.reap();
    filler_.flush();
  }
}

Cache::DomainPool& Cache::pool_for(Peer& peer) {
  if (const auto found = pools_.find(peer.domain); found != pools_.end()) return found->second;
  const auto path_of = [this, domain = peer.domain](FileId id) {
    const CachedFile* file = pools_.at(domain).pool->files().find(id);
    return file == nullptr ? nullptr : &file->path;
  };
  const auto& model = options_.policy.models.file;
  auto executor = std::make_unique<ThreadExecutor>(
      PageNames(model ? model->volumes : std::vector<std::string>(), path_of), trainer_, background_counts_);
  auto pool = std::make_unique<Pool>(PoolContext{budget_, prefaulter_, filler_, leases_, watcher_,
                                                 statistics_, options_.rules, pins_, descriptors_},
                                     peer.domain.uid, make_policy(options_.policy, executor.get()));
  return pools_
      .emplace(peer.domain, DomainPool{.executor = std::move(executor),
                                       .pool = std::move(pool),
                                       .view_descriptors = std::move(peer.view_descriptors)})
      .first->second;
}

Follower& Cache::follower_for(Peer peer) {
  DomainPool& entry = pool_for(peer);
  if (!entry.follower) entry.follower = std::make_unique<Follower>(*entry.pool, statistics_, peer.domain.uid);
  return *entry.follower;
}

Session& Cache::connect(Peer peer, int channel_memory) {
  // A pool costs megabytes and up to four descriptors before it holds a page, and a user can make any number
  // of domains.
  const uint64_t most = std::clamp<uint64_t>(descriptor_limit() / 64, 4, 128);
  const bool is_new = !pools_.contains(peer.domain);
  const Quota::Token quota_token = is_new ? pools_by_user_.take(peer.domain.uid, most) : nullptr;
  if (is_new && !quota_token)
    throw_errno("user " + std::to_string(peer.domain.uid) + " has too many pools", EDQUOT);
  DomainPool& entry = pool_for(peer);
  if (is_new) entry.quota_token = quota_token;
  const ClientRecord client{.pid = peer.pid, .uid = peer.domain.uid, .name = std::move(peer.name)};
  Session& session =
      sessions_.emplace_back(*entry.pool, statistics_, client, channel_memory, [this, &entry]() -> Steerer& {
        if (!entry.steerer) entry.steerer = std::make_unique<Steerer>(options_.policy.prefetch != "none");
        return *entry.steerer;
      });
  ++entry.sessions;
  return session;
}

void Cache::disconnect(Session& session) {
  for (auto& [domain, entry] : pools_) {
    if (entry.pool.get() == &session.pool()) --entry.sessions;
  }
  sessions_.remove_if([&](const Session& other) { return &other == &session; });
}

bool Cache::on_write(int fd, uint64_t offset, uint64_t length) {
  const int flags = fcntl(fd, F_GETFL);
  const auto stamp = stamp_of(fd);
  if (!stamp) return false;
  // A truncation by path comes with a descriptor that cannot write.
  const bool may_write = flags >= 0 && (flags & O_ACCMODE) != O_RDONLY;
  bool relaxed = false;
  for (auto& [domain, entry] : pools_)
    relaxed |= entry.pool->files().on_write(*stamp, offset, length, may_write);
  return relaxed || options_.rules.for_path(path_behind(fd)).relaxed;
}

void Cache::on_warmed(int fd, uid_t user) {
  const auto stamp = stamp_of(fd);
  for (auto& [domain, entry] : pools_) {
    if (stamp && domain.uid == user) entry.pool->files().mark_warmed(stamp->identity);
  }
}

Activity Cache::poll() {
  Activity activity = filler_.reap() ? Activity::fills : Activity::none;
  const Nanos time = now();
  const uint64_t limit = sequence_limit();
  for (Session& session : sessions_) {
    activity = std::max(activity, session.drain(limit, TurnShare::kPages, sessions_.size() > 1));
    session.settle(time);
  }
  for (auto& [domain, entry] : pools_) {
    if (entry.steerer) activity = std::max(activity, entry.steerer->poll());
    if (entry.follower) entry.follower->poll();
    if (entry.refill && entry.pool->contents().has_room_for_fills()) {
      entry.refill->poll();
      activity = Activity::fills;
      if (entry.refill->done()) entry.refill.reset();
    }
    if (entry.pool->run_ahead(time)) activity = std::max(activity, Activity::hints);
  }
  return filler_.flush() ? Activity::fills : activity;
}

void Cache::catch_up(Session& session) {
  session.drain(sequence_limit(), 16 * TurnShare::kPages, sessions_.size() > 1);
  filler_.flush();
}

uint64_t Cache::sequence_limit() const {
  // Three cachefuls of future decide nearly every eviction as the whole future would.
  constexpr uint64_t kMinTotal = uint64_t{1} << 19;
  constexpr uint64_t kMinEach = 4096;
  uint64_t sequences = 0;
  for (const auto& [domain, entry] : pools_) sequences += entry.pool->engine().sequences().size();
  const uint64_t total = std::max(kMinTotal, 3 * uint64_t{budget_.frames()});
  return std::max(kMinEach, total / std::max<uint64_t>(sequences, 1));
}

void Cache::check_leases() {
  const Nanos before = now();
  leases_.poll();
  // Writers have stopped waiting for a daemon that was silent for so long.
  if (heartbeat_->lapsed()) check_relaxed();
  heartbeat_->beat(before);
}

void Cache::check_relaxed() {
  watcher_.poll();
  for (auto& [domain, entry] : pools_) entry.pool->files().check_relaxed();
}

void Cache::tick() {
  // An order of reads that has been learned is kept for a job that runs every night.
  constexpr Nanos kSteererLinger = 48 * 3600 * kSecond;
  // A pool's view descriptors keep a container's mounts busy, so it does not stay for long after the
  // container.
  constexpr Nanos kContainerLinger = 60 * kSecond;
  check_leases();
  leases_.audit();
  check_relaxed();
  attachments_.end_idle();
  for (Session& session : sessions_) session.tidy();
  for (auto& [domain, entry] : pools_) {
    if (entry.follower) entry.follower->tidy();
    entry.pool->files().check_pinned_paths();
  }
  std::erase_if(pools_, [](const std::pair<const Domain, DomainPool>& item) {
    const auto& [domain, entry] = item;
    if (entry.sessions > 0 || entry.reserved || entry.busy()) return false;
    const Nanos steered_at = entry.steerer ? entry.steerer->last_used() : 0;
    const bool lingered =
        !entry.view_descriptors.empty() &&
        coarse_now() - std::max(entry.pool->growth().last_used(), steered_at) > kContainerLinger;
    const bool remembers = entry.steerer && coarse_now() - steered_at < kSteererLinger;
    return domain.isolation_id != 0 || lingered || (entry.pool->engine().resident() == 0 && !remembers);
  });
}

bool Cache::wants_ticks() const {
  return !sessions_.empty() || std::ranges::any_of(pools_, [](const auto& item) {
    return !item.second.view_descriptors.empty() || item.second.busy();
  });
}

void Cache::collect_counts() {
  for (Session& session : sessions_) session.collect_counts();
}

}  // namespace pagecast
