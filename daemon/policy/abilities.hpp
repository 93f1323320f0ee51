#pragma once

#include <span>
#include <vector>

#include "policy/evictor.hpp"

namespace pagecast {

class ByteReader;
class ByteWriter;

/// What an evictor may do beyond the Evictor interface. It gains an ability by deriving publicly from that
/// class as well; there is nothing to register.
namespace ability {

/// Learns from the sequence of accesses, including those to pages that are never loaded.
class AccessObserver {
 public:
  /// Called for every access before the evictor hears anything else of it, and never for a prefetch.
  virtual void on_access(const Access& access) = 0;

 protected:
  ~AccessObserver() = default;
};

/// Sizes itself for the capacity that a growing cache will reach.
class GrowthAware {
 public:
  /// Called after the first `resize`, whenever the expected number of frames changes.
  virtual void expect_capacity(uint32_t frames) = 0;

 protected:
  ~GrowthAware() = default;
};

/// Keeps what it has learned across a restart of the daemon. Both functions follow the first `resize`.
class Persistent {
 public:
  /// Writes only what does not depend on the ids of pages, since those do not survive a restart.
  virtual void save(ByteWriter& out) const = 0;

  /// Reads all that `save` wrote and no more, even if it cannot use it. Throws Error for damaged input.
  virtual void load(ByteReader& in) = 0;

 protected:
  ~Persistent() = default;
};

/// Loads its records into the processor's cache before they are needed. Neither function may change a
/// decision. The frames that they get or give need not be tracked, nor below the present capacity, but
/// are below the largest capacity so far.
class Preloader {
 public:
  /// What the next few dozen accesses will probably touch.
  struct Upcoming {
    std::span<const FrameId> hits;
    std::span<const PageId> missing;
    std::span<const PageId> pages;  ///< resident or not
  };

  virtual void preload(const Upcoming& upcoming) = 0;

  /// Called after an eviction. Returns a frame that is likely to be a victim soon, or kNoFrame.
  virtual FrameId preload_victims() = 0;

 protected:
  ~Preloader() = default;
};

/// Takes hints that arrive between accesses. Any evictor can read the hint that comes with an access.
class HintListener {
 public:
  /// Replaces the hint for a tracked frame. An empty hint withdraws the last.
  virtual void on_hint(FrameId frame, const Hint& hint, SourceId source) = 0;

 protected:
  ~HintListener() = default;
};

/// Tells the engine what evicting a victim would cost, so that it can refuse a prefetch that costs more
/// than it gains. Without this ability, the engine believes every hint and takes the hit density to be 0.
class VictimAppraiser {
 public:
  /// Whether the evictor trusts the hint of the frame that it has just chosen.
  virtual bool believes_hint(FrameId victim) const = 0;

  /// The hits that the frame just chosen would bring in as many accesses as the cache has frames.
  virtual float hit_density(FrameId victim) const = 0;

 protected:
  ~VictimAppraiser() = default;
};

/// Hears of hits on parked frames. The engine parks a victim that is held: it removes the frame from the
/// evictor, and inserts it again, with Access::returning set, once it is released.
class ParkedHitListener {
 public:
  virtual void on_parked_hit(FrameId frame, const Access& access) = 0;

 protected:
  ~ParkedHitListener() = default;
};

/// Gives up pages even when the cache has room.
class EarlyEvictor {
 public:
  /// Returns a tracked frame to drop now, or kNoFrame. Before each access, the engine removes the frames
  /// that this names until it names none.
  virtual FrameId surplus() const = 0;

 protected:
  ~EarlyEvictor() = default;
};

}  // namespace ability

/// An evictor that is built from others. It only lists them, and forwards no ability itself:
/// Abilities::of finds theirs, and the engine calls them directly.
class EvictorWrapper : public Evictor {
 public:
  struct Parts {
    /// Evictors that the wrapper drives itself, with the frames of its own cache. Only the wrapper knows
    /// which frames such a part tracks, so Abilities::of requires that none has an ability that depends
    /// on that (see Abilities::depend_on_tracked_frames).
    std::vector<Evictor*> driven;

    /// Evictors that run in an engine of their own, which serves all their abilities but GrowthAware and
    /// Persistent.
    std::vector<Evictor*> in_own_engine;
  };

  /// The parts must be the same, and in the same order, for the life of the wrapper. That order is also
  /// the order of their saved states.
  virtual Parts parts() = 0;
};

/// The abilities of an evictor and of its parts at any depth. The pointers are valid while the evictor
/// lives; a single one is null if the ability is missing.
struct Abilities {
  static Abilities of(Evictor& evictor);

  /// Whether there is an ability whose calls are valid only for frames in a particular state.
  bool depend_on_tracked_frames() const { return hints || appraiser || parked_hits || early; }

  // A wrapper's own come first, and then those of its parts.
  std::vector<ability::AccessObserver*> observers;
  std::vector<ability::GrowthAware*> growth_aware;
  std::vector<ability::Persistent*> persistent;

  ability::Preloader* preloader = nullptr;  ///< a wrapper's own, or else the first among its driven parts

  // These are always the outermost evictor's own.
  ability::HintListener* hints = nullptr;
  ability::VictimAppraiser* appraiser = nullptr;
  ability::ParkedHitListener* parked_hits = nullptr;
  ability::EarlyEvictor* early = nullptr;
};

/// Writes the states of the evictor and its parts, one after another; nothing if none is Persistent.
void save_evictor(Evictor& evictor, ByteWriter& out);

/// Reads what `save_evictor` wrote. Parts for which no state is left stay as they are, so empty input is
/// valid. Throws Error for damaged input, by when earlier parts may have been loaded.
void load_evictor(Evictor& evictor, ByteReader& in);

}  // namespace pagecast
