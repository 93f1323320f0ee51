#pragma once

#include "trace/access.hpp"

namespace pagecast {

/// Why an evictor stops tracking a frame.
enum class Removal {
  evicted,  ///< the page was a victim, so the evictor may want to remember it
  dropped,  ///< any other reason, such as a change to its file or a hold on its frame
};

/// Chooses which resident page leaves. Single-threaded; sees no I/O and no clock.
///
/// An evictor tracks a frame from `on_insert` to `on_remove`. For a miss in a full cache, the engine calls
/// `choose_victim`, `on_remove` and `on_insert`, in that order.
///
/// These five functions are all that an evictor needs. One that takes hints, saves what it has learned or
/// is built from other evictors also derives from the classes in policy/abilities.hpp.
class Evictor {
 public:
  virtual ~Evictor() = default;

  /// Sets the number of frames, which may be 0. It is called before any other function here, and whenever
  /// the cache grows or shrinks. The caller has already removed the frames from `capacity` up.
  virtual void resize(uint32_t capacity) = 0;

  /// Starts tracking a frame, which now holds `access.page`. The caller passes only an untracked frame
  /// below the capacity.
  virtual void on_insert(FrameId frame, const Access& access) = 0;

  /// Records an access to the page in a tracked frame.
  virtual void on_hit(FrameId frame, const Access& access) = 0;

  /// Stops tracking a tracked frame.
  virtual void on_remove(FrameId frame, Removal why) = 0;

  /// Returns the tracked frame that should make room for `incoming`. The frame stays tracked until
  /// `on_remove`, which the caller need not call: it may give up a prefetch instead. Choosing may change
  /// the evictor's state, as it moves a clock's hand. Requires at least one tracked frame.
  virtual FrameId choose_victim(const Access& incoming) = 0;
};

}  // namespace pagecast
