#pragma once

#include <span>

#include "trace/access.hpp"

namespace pagecast {

class ByteReader;
class ByteWriter;

enum class Removal {
  evicted,  ///< this evictor chose it, and may want to remember the page
  dropped,  ///< it left for another reason, such as a change to its file
};

/// What the next few dozen accesses will probably touch.
struct Upcoming {
  std::span<const FrameId> hits;
  std::span<const PageId> missing;
  std::span<const PageId> pages;  ///< resident or not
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
  /// The capacity that the cache is expected to grow to.
  virtual void foresee(uint32_t /*potential*/) {}

  virtual void on_insert(FrameId frame, const Access& access) = 0;
  virtual void on_hit(FrameId frame, const Access& access) = 0;
  /// A hit on a frame that was chosen while held, and that will come back through on_insert.
  virtual void on_parked_hit(FrameId /*frame*/, const Access& /*access*/) {}
  virtual void on_remove(FrameId frame, Removal why) = 0;

  /// Whether it learns from the sequence of accesses.
  virtual bool watches() const { return false; }
  /// If so, this is called first for every access, resident or not, and never for a prefetch.
  virtual void on_access(const Access& /*access*/) {}

  /// A new prediction for a tracked frame, without an access.
  virtual void on_hint(FrameId /*frame*/, const Hint& /*hint*/, SourceId /*source*/) {}
  /// False if it holds the hint of a tracked frame to be wrong.
  virtual bool believes_hint(FrameId /*frame*/) const { return true; }
  /// The hits that the victim would bring in a cacheful of accesses.
  virtual float hit_density(FrameId /*victim*/) const { return 0; }

  /// Requires at least one tracked frame. The caller may leave the victim where it is.
  virtual FrameId choose_victim(const Access& incoming) = 0;

  /// Whether it ever sheds pages that it need not.
  virtual bool evicts_early() const { return false; }
  /// If so, this is asked before each access, until it gives kNoFrame, for a frame to drop.
  virtual FrameId surplus() { return kNoFrame; }

  /// What it has learned that does not depend on the ids of pages. Loading throws Error.
  virtual void save(ByteWriter& /*out*/) const {}
  virtual void load(ByteReader& /*in*/) {}

  // A large cache's records are far from the processor, and these two let them be loaded in time.
  // They must change no decision, and the frames that they get need not be tracked.
  virtual void preload(const Upcoming& /*upcoming*/) {}
  /// After each eviction. Returns a frame that is likely to be the victim in a dozen more, or kNoFrame.
  virtual FrameId preload_victims() { return kNoFrame; }
};

}  // namespace pagecast
