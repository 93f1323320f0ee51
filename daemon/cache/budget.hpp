#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/clock.hpp"

namespace pagecast {

/// The cache's memory, in equal chunks that pools take as they fill. Once all are taken, a pool
/// gets more only from one that is idle or larger, so busy pools end up with equal shares.
class Budget {
 public:
  class Tenant {
   public:
    virtual uint32_t chunks() const = 0;
    virtual Nanos last_used() const = 0;
    /// Empties one chunk, and gives it back as soon as nothing is under way in it.
    virtual void surrender_chunk() = 0;

   protected:
    ~Tenant() = default;
  };

  /// Rounds `bytes` down to whole chunks, losing at most a thirty-second. Throws UsageError for a
  /// size that cannot be served.
  static void check(uint64_t bytes, uint32_t page_shift);
  Budget(uint64_t bytes, uint32_t page_shift);

  void join(Tenant& tenant) { tenants_.push_back(&tenant); }
  void leave(Tenant& tenant) { std::erase(tenants_, &tenant); }

  /// A chunk's number, which is also its slot among the device's registered buffers.
  std::optional<uint32_t> take(const Tenant& taker);
  void give_back(uint32_t chunk) { free_.push_back(chunk); }

  uint32_t page_shift() const { return page_shift_; }
  uint32_t chunk_frames() const { return chunk_frames_; }
  uint32_t frames() const { return chunks_ * chunk_frames_; }
  uint32_t free_frames() const { return static_cast<uint32_t>(free_.size()) * chunk_frames_; }

 private:
  uint32_t page_shift_;
  uint32_t chunk_frames_;
  uint32_t chunks_;
  std::vector<uint32_t> free_;
  std::vector<Tenant*> tenants_;
};

}  // namespace pagecast
