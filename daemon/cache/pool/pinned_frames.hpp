#pragma once

#include <vector>

#include "cache/pool/pool_context.hpp"
#include "policy/engine.hpp"

namespace pagecast {

/// The frames of one pool that a pin rule keeps from eviction. A pin is a hold on the frame in the engine,
/// and counts against a quota that all pools share.
class PinnedFrames {
 public:
  /// Both arguments must outlive this object.
  PinnedFrames(Engine& engine, Pins& shared) : engine_(engine), shared_(shared) {}
  PinnedFrames(const PinnedFrames&) = delete;
  PinnedFrames& operator=(const PinnedFrames&) = delete;
  /// Returns this pool's pins to the quota.
  ~PinnedFrames() { shared_.used -= count_; }

  /// Pins the frame, unless the quota is used up or half of the pool is pinned. Requires that the frame is
  /// not pinned.
  void try_pin(FrameId frame);

  /// Unpins the frame if it is pinned. The engine is in the middle of dropping its page at this point, so the
  /// frame stays held until the next call of `release_unpinned`.
  void unpin(FrameId frame);

  /// Lets the engine reuse the frames that have been unpinned. It must not be called from inside the engine.
  void release_unpinned();

 private:
  bool is_pinned(FrameId frame) const { return frame < pinned_.size() && pinned_[frame]; }

  Engine& engine_;
  Pins& shared_;
  std::vector<bool> pinned_;
  std::vector<FrameId> unpinned_;
  uint32_t count_ = 0;
};

}  // namespace pagecast
