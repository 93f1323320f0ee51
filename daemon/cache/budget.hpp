#pragma once

#include <sys/types.h>

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "common/clock.hpp"

namespace pagecast {

/// The most that one user's pools may hold together, in bytes.
struct MemoryQuotas {
  std::map<uid_t, uint64_t> by_user;
  uint64_t others = UINT64_MAX;
};

/// The cache's memory, in equal chunks that pools take as they fill. Once all are taken, a pool
/// gets more only from one that is idle or larger, so busy pools end up with equal shares.
class Budget {
 public:
  class Tenant {
   public:
    virtual uid_t user() const = 0;
    virtual uint32_t chunks() const = 0;
    virtual Nanos last_used() const = 0;
    /// Empties one chunk, and gives it back as soon as nothing is under way in it.
    virtual void surrender_chunk() = 0;

   protected:
    ~Tenant() = default;
  };

  /// Throws UsageError for a size that cannot be served.
  static void check(uint64_t bytes, uint32_t page_shift);
  /// Rounds `bytes` down to whole chunks, losing at most a thirty-second.
  Budget(uint64_t bytes, uint32_t page_shift, MemoryQuotas quotas = {});

  void join(Tenant& tenant) { tenants_.push_back(&tenant); }
  void leave(Tenant& tenant) { std::erase(tenants_, &tenant); }

  /// A chunk's number, which is also its slot among the device's registered buffers.
  std::optional<uint32_t> take(const Tenant& taker);
  void give_back(const Tenant& giver, uint32_t chunk);

  /// False, with nothing changed, if that is more than its first size, or too little for its chunks.
  bool resize(uint64_t bytes, MemoryQuotas quotas);
  /// Keeps it to so many bytes for now, whatever its size.
  void squeeze(uint64_t bytes);
  /// Takes back what is over any limit. Chunks that are in use need another call later.
  void enforce();

  uint32_t page_shift() const { return page_shift_; }
  uint32_t chunk_frames() const { return chunk_frames_; }
  /// Its first size, which is the most that it can ever have.
  uint32_t most_frames() const { return chunks_ * chunk_frames_; }
  uint32_t frames() const { return size_ * chunk_frames_; }
  /// Less than its size while it is squeezed.
  uint32_t usable_frames() const { return usable() * chunk_frames_; }
  uint32_t taken_frames() const { return taken() * chunk_frames_; }
  /// What the tenant could have without taking from another.
  uint32_t free_frames(const Tenant& tenant) const;
  /// Its share of those, in chunks. All tenants' shares fit the budget together.
  uint32_t spare_chunks(const Tenant& tenant) const {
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
