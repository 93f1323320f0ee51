#pragma once

#include <sys/types.h>

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "common/clock.hpp"

namespace pagecast {

/// The most memory that one user's pools may hold together, in bytes. `others` applies to each user who is
/// not listed.
struct MemoryQuotas {
  std::map<uid_t, uint64_t> by_user;
  uint64_t others = UINT64_MAX;
};

/// Divides the cache's memory into equal chunks, which pools take as they fill. Once all are taken, a pool
/// gets more only from one that is idle or larger, so busy pools end up with equal shares. It only keeps the
/// accounts, and allocates nothing. It is not thread-safe.
class Budget {
 public:
  /// A holder of chunks, as the budget sees it.
  class Tenant {
   public:
    virtual uid_t user() const = 0;
    virtual uint32_t chunks() const = 0;
    /// Returns the time of its last use, by coarse_now().
    virtual Nanos last_used() const = 0;
    /// Asks it to empty one chunk, and to call `give_back` as soon as no frame in that chunk is held. That
    /// may be during this call or later.
    virtual void surrender_chunk() = 0;

   protected:
    ~Tenant() = default;
  };

  /// Throws UsageError if a cache of that size has too few or too many pages.
  static void check(uint64_t bytes, uint32_t page_shift);
  /// Rounds `bytes` down to whole chunks, losing at most a thirty-second. Throws as `check` does.
  Budget(uint64_t bytes, uint32_t page_shift, MemoryQuotas quotas = {});

  /// Adds a tenant, which must stay alive until it has been passed to `leave`.
  void join(Tenant& tenant) { tenants_.push_back(&tenant); }
  void leave(Tenant& tenant) { std::erase(tenants_, &tenant); }

  /// Gives the tenant a chunk, asking another tenant to surrender one if need be. Returns the chunk's number,
  /// which is also its slot among the device's registered buffers, or nothing if there is none to be had now.
  std::optional<uint32_t> take(const Tenant& taker);
  /// Returns a chunk that `take` gave. Requires that the tenant's user holds one.
  void give_back(const Tenant& giver, uint32_t chunk);

  /// Sets a new size and new quotas, and enforces them. Returns false, and changes nothing, if the size is
  /// above the original one, or is less than 16 chunks.
  bool resize(uint64_t bytes, MemoryQuotas quotas);
  /// Sets a temporary limit beside the size, for times of memory pressure. UINT64_MAX lifts it. Memory that
  /// is already taken comes back only through `enforce`.
  void squeeze(uint64_t bytes);
  /// Asks tenants to surrender whatever is over any limit. Chunks with held frames come back later, so call
  /// it again from time to time.
  void enforce();

  uint32_t page_shift() const { return page_shift_; }
  uint32_t chunk_frames() const { return chunk_frames_; }
  /// Returns the original size, which is the most that the budget can ever have.
  uint32_t most_frames() const { return chunks_ * chunk_frames_; }
  /// Returns the size as last set.
  uint32_t frames() const { return size_ * chunk_frames_; }
  /// Returns the size, or the limit set by `squeeze` if that is less.
  uint32_t usable_frames() const { return usable() * chunk_frames_; }
  uint32_t taken_frames() const { return taken() * chunk_frames_; }
  /// Returns how many more frames the tenant could have without taking any from another.
  uint32_t free_frames(const Tenant& tenant) const;
  /// Returns the tenant's equal share of its free frames, in chunks. Requires a tenant that has joined.
  uint32_t spare_chunks(const Tenant& tenant) const {
    assert(!tenants_.empty());
    return static_cast<uint32_t>(free_frames(tenant) / chunk_frames_ / tenants_.size());
  }

 private:
  uint32_t chunks_in(uint64_t bytes) const;
  uint32_t usable() const { return std::min(size_, squeezed_to_); }
  uint32_t taken() const { return chunks_ - static_cast<uint32_t>(free_.size()); }
  /// Negative if the user is over the quota.
  int64_t quota_left(uid_t user) const;

  uint32_t page_shift_;
  uint32_t chunk_frames_;
  uint32_t chunks_;
  uint32_t size_;
  uint32_t squeezed_to_ = UINT32_MAX;
  MemoryQuotas quotas_;
  std::map<uid_t, uint32_t> taken_by_;
  std::vector<uint32_t> free_;
  std::vector<Tenant*> tenants_;
};

}  // namespace pagecast
