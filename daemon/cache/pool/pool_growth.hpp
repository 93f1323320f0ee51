#pragma once

#include "cache/budget.hpp"
#include "cache/pool/pinned_frames.hpp"
#include "cache/pool/pool_memory.hpp"

namespace pagecast {

/// Sizes one pool. It takes chunks from the budget as the pool fills, gives them back when the budget asks,
/// and keeps the engine's capacity in step with the memory.
class PoolGrowth final : private Budget::Tenant {
 public:
  /// Joins the budget with no memory. Everything that is passed by reference must outlive this object.
  PoolGrowth(const PoolContext& context, uid_t user, PoolMemory& memory, Engine& engine, PinnedFrames& pins);
  PoolGrowth(const PoolGrowth&) = delete;
  PoolGrowth& operator=(const PoolGrowth&) = delete;
  /// Returns all chunks to the budget. No fill may be under way in them.
  ~PoolGrowth();

  /// Grows until the engine has so many free frames, or until the budget gives no more. This may take memory
  /// from other pools.
  void make_room(uint64_t frames);

  /// Takes the whole budget and has the kernel provide it now, so that no fill waits for memory later.
  /// Requires that no pool has any memory yet.
  void reserve();

  /// Records that a prefetch found no free frame, which is as good a reason to grow as a miss is.
  void request_growth() { growth_requested_ = true; }

  /// Makes room for a frame if `request_growth` was called since the last call, and returns whether it was.
  bool grow_if_requested();

  /// Returns a surrendered chunk to the budget, once none of its frames is held. Call it on every turn.
  void finish_surrender();

  /// Has memory for the next few chunks made ready in the background.
  void prepare_memory() { memory_.prepare(budget_.spare_chunks(*this)); }

  /// Returns how many more frames the pool could get without taking any from another pool.
  uint32_t available_frames() const { return budget_.free_frames(*this); }

  /// Records that the pool is in use. Idle pools are the first to lose memory to others.
  void mark_used() { last_used_ = coarse_now(); }
  Nanos last_used() const override { return last_used_; }

 private:
  uid_t user() const override { return user_; }
  uint32_t chunks() const override { return memory_.chunks(); }
  void surrender_chunk() override;

  /// The engine has given up the last chunk, but the memory has yet to be freed.
  bool surrendering() const { return engine_.capacity() != memory_.frames(); }

  Budget& budget_;
  Statistics& statistics_;
  uid_t user_;
  PoolMemory& memory_;
  Engine& engine_;
  PinnedFrames& pins_;
  bool growth_requested_ = false;
  Nanos last_used_ = coarse_now();
};

}  // namespace pagecast
