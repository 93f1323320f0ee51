#pragma once

#include "trace/access.hpp"

namespace pagecast {

enum class Removal {
  evicted,  ///< this evictor chose it, and may want to remember the page
  dropped,  ///< it left for another reason, such as a change to its file
};

/// Chooses which resident page leaves. Single-threaded; sees no I/O and no clock.
///
/// It tracks a frame from on_insert to on_remove. A miss in a full cache is choose_victim,
/// on_remove and on_insert, in that order.
class Evictor {
 public:
  virtual ~Evictor() = default;

  /// Called before anything else, and whenever the cache grows or shrinks. All tracked frames are
  /// below `capacity`.
  virtual void resize(uint32_t capacity) = 0;

  virtual void on_insert(FrameId frame, const Access& access) = 0;
  virtual void on_hit(FrameId frame, const Access& access) = 0;
  virtual void on_remove(FrameId frame, Removal why) = 0;

  /// A new prediction for a tracked frame, without an access.
  virtual void on_hint(FrameId /*frame*/, const Hint& /*hint*/) {}

  /// Requires at least one tracked frame. The caller may leave the victim where it is.
  virtual FrameId choose_victim(const Access& incoming) = 0;

  /// Whether it ever sheds pages that it need not.
  virtual bool evicts_early() const { return false; }
  /// If so, this is asked before each access, until it gives kNoFrame, for a frame to drop.
  virtual FrameId surplus() { return kNoFrame; }
};

}  // namespace pagecast
