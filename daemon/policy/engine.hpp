#pragma once

#include <algorithm>
#include <array>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "base/page_index.hpp"
#include "policy/abilities.hpp"
#include "policy/allowance.hpp"
#include "policy/backend.hpp"
#include "policy/prefetcher.hpp"

namespace pagecast {

class HintedSequence;

struct Policy {
  std::unique_ptr<Evictor> evictor;
  std::vector<std::unique_ptr<Prefetcher>> prefetchers;  ///< the first has first claim on the swaps
  uint32_t swaps = 0;                                    ///< p: prefetches earned by one access
};

/// Knows which page is in which frame, and joins an evictor and prefetchers under the p-swap
/// budget. Replay and the daemon both run it. Single-threaded; sees no I/O and no clock.
class Engine {
 public:
  struct Outcome {
    FrameId frame = kNoFrame;  ///< kNoFrame if the page is not resident afterwards
    bool hit = false;
    bool first_use = false;  ///< of a prefetched page
  };

  /// Pages that a prefetcher wants.
  struct Proposal {
    PageRun pages;
    Time due = 0;  ///< when the first is expected; the others follow one an access
    SourceId source = 0;
    bool hinted = false;               ///< the source said so itself, so the evictor is told `due`
    bool budgeted = true;              ///< counts against the swaps
    Allowance* allowance = nullptr;    ///< if set, counts against this too
    float chance = 1;                  ///< that the pages will be used
    std::optional<float> hit_density;  ///< if set, the victim must not be worth more (see Evictor::worth)
  };

  enum class Verdict {
    done,     ///< the pages are resident, on their way, or do not exist
    refused,  ///< the victim is expected sooner or worth more, or the allowance is spent
    blocked,  ///< out of swaps, frames or device queue for now
  };

  using PageGroup = std::array<PageId, 16>;

  /// `actor` must outlive the engine.
  Engine(Policy policy, Backend& backend, uint32_t capacity);
  ~Engine();

  /// Counts an access and loads the page if it is missing, unless every frame is held.
  /// Fills in the fields of `access` that are the engine's to set.
  Outcome access(Access& access);
  Outcome access(Access&& temporary) { return access(temporary); }
  /// Counts an access that has already been served: a missing page is not loaded.
  Outcome count_served(Access access);
  /// Lets the prefetchers spend the swaps that accesses have earned.
  void prefetch() {
    if (policy_.swaps == 0) return;
    for (const auto& prefetcher : policy_.prefetchers) prefetcher->propose(*this);
  }
  /// For prefetchers. Leaves in `proposal` the pages that were not dealt with.
  Verdict offer(Proposal& proposal);
  /// Offers and removes proposals from the front until the engine is blocked.
  void offer_all(std::deque<Proposal>& proposals);

  /// Replaces what is predicted about a page, if it is resident.
  void hint(PageId page, const Hint& hint, SourceId source = 0);
  /// Queues pages for prefetch, up to half the cache.
  void request_prefetch(PageRun pages, SourceId source);
  /// For prefetchers. Offers the queued pages until the engine is blocked.
  void offer_requested();
  /// Limits how many of them are looked at before the next call, since resident ones never block.
  void limit_requested(uint64_t pages) { requested_limit_ = pages; }
  bool requested_held_back() const { return requested_limit_ == 0 && !requested_.empty(); }

  /// The coming reads of a source, made empty on first use.
  HintedSequence& sequence(SourceId source);
  const std::map<SourceId, std::unique_ptr<HintedSequence>>& sequences() const { return sequences_; }
  /// Null if the source has none.
  HintedSequence* find_sequence(SourceId source) const;
  void end_sequence(SourceId source);
  /// Ends a source's plan and withdraws its wishes.
  void forget(SourceId source);

  /// A held frame is not evicted, and not reused if dropped, until it is released as often.
  void hold(FrameId frame) {
    ++details_[frame].holds;
    frames_[frame].held = true;
  }
  void release(FrameId id);
  bool held(FrameId frame) const { return frames_[frame].held; }
  /// Removes the page in a frame, which must have one.
  void drop(FrameId id);
  /// Shrinking drops the pages in the frames that go.
  void resize(uint32_t capacity);

  /// How many accesses ahead a prefetch must start to arrive in time. Unspent swaps are saved up
  /// to this many. With the default, 0, at most p pages are fetched between two accesses.
  void set_lead(uint32_t accesses) { lead_ = accesses; }
  /// How many accesses ahead prefetchers should look.
  uint32_t reach() const;
  /// Grants the swaps that getting ahead by the lead takes.
  void give_head_start();

  FrameId find(PageId page) const {
    return index_.find(page, [&](FrameId frame) { return frames_[frame].page == page; });
  }
  /// Whether the page is resident, and not merely prefetched.
  bool holds_used(PageId page) const {
    const FrameId frame = find(page);
    return frame != kNoFrame && !frames_[frame].unused;
  }
  /// Starts loading the first thing that an access to the page will look at.
  void preload(PageId page) const { index_.preload(page); }
  /// Starts loading all that accesses will look at. Give it each group of pages two groups ahead.
  void preload(const PageGroup& pages);
  PageId page_in(FrameId frame) const { return frames_[frame].page; }
  Evictor& evictor() { return *policy_.evictor; }
  Time now() const { return now_; }
  /// For an engine that shadows another.
  void set_now(Time time) { now_ = time; }
  uint32_t capacity() const { return capacity_; }
  /// The capacity, or what it is expected to grow to.
  uint32_t potential() const { return std::max(capacity_, potential_); }
  void set_potential(uint32_t frames);
  bool has_swaps() const { return credit_ > 0; }
  uint32_t swaps() const { return policy_.swaps; }
  uint32_t resident() const { return resident_; }
  uint32_t free_frames() const { return static_cast<uint32_t>(free_.size()); }

 private:
  enum class State : uint8_t {
    empty,
    tracked,  ///< by the evictor
    parked,   ///< chosen as a victim while held: hidden from the evictor until released
  };

  /// All that an access without a hint looks at.
  struct Frame {
    PageId page = 0;
    PageIndex::Slot slot = 0;
    State state = State::empty;
    bool unused = false;  ///< prefetched, and not accessed since
    bool hinted = false;  ///< whether its entry in `hints_` counts
    bool held = false;
  };

  struct Detail {
    SourceId source = 0;  ///< of its hint; or while it is unused, of its prefetch
    uint32_t holds = 0;
  };

  FrameId begin_access(Access& access);
  Verdict offer_page(const Proposal& proposal);
  FrameId find_victim(const Access& incoming);
  Hint hint_of(FrameId id) const { return frames_[id].hinted ? hints_[id] : Hint(); }
  void set_hint(FrameId id, const Hint& hint, SourceId source);
  void preload_victims();
  void park(FrameId id);
  void shed_surplus();
  void remove(FrameId id, Removal why);
  FrameId load(const Access& access, FrameId victim);

  Policy policy_;
  Abilities abilities_;  // of the evictor
  Backend& backend_;
  PageIndex index_;
  std::vector<Frame> frames_;
  std::vector<Detail> details_;
  std::vector<Hint> hints_;   // grown only by hints
  std::deque<FrameId> free_;  // first in, first out, so that neighbours tend to get adjacent frames
  std::map<SourceId, std::unique_ptr<HintedSequence>> sequences_;
  std::deque<Proposal> requested_;
  uint64_t requested_limit_ = UINT64_MAX;
  Time now_ = 0;
  uint64_t credit_ = 0;
  uint32_t capacity_ = 0;
  uint32_t potential_ = 0;
  uint32_t resident_ = 0;
  uint32_t tracked_ = 0;
  uint32_t lead_ = 0;
  PageGroup preloading_pages_{};
  std::array<FrameId, 8> preloading_victims_{};
  uint32_t victims_preloaded_ = 0;
};

}  // namespace pagecast
