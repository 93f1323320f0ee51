#pragma once

#include <algorithm>
#include <array>
#include <cassert>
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

/// What an engine decides with. make_policy builds one from names.
struct Policy {
  std::unique_ptr<Evictor> evictor;
  std::vector<std::unique_ptr<Prefetcher>> prefetchers;  ///< the first has first claim on the swaps
  uint32_t swaps = 0;                                    ///< p: prefetches earned by one access
};

/// Knows which page is in which frame, and runs an evictor and prefetchers over them. Each access earns p
/// swaps, and a prefetched page costs one. Replay and the daemon both run this class.
///
/// Single-threaded; sees no I/O and no clock. Its time is the number of accesses so far.
class Engine {
 public:
  /// What became of an access.
  struct Outcome {
    FrameId frame = kNoFrame;  ///< kNoFrame if the page is not resident afterwards
    bool hit = false;
    bool first_use = false;  ///< the page was prefetched, and this is its first access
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
    std::optional<float> hit_density;  ///< if set, the victim's must not be higher
  };

  /// What became of a proposal.
  enum class Verdict {
    done,     ///< the pages are resident, on their way, or do not exist
    refused,  ///< the victim is expected sooner or to hit more, or the allowance is spent
    blocked,  ///< out of swaps, frames or device queue for now
  };

  using PageGroup = std::array<PageId, 16>;

  /// Starts with `capacity` empty frames. `backend` must outlive the engine. Requires an evictor.
  Engine(Policy policy, Backend& backend, uint32_t capacity);
  ~Engine();

  /// Records an access, and loads the page if it is missing. If there is no frame for it, because all are
  /// held or the capacity is 0, the outcome has kNoFrame. Fills in the fields of `access` that the engine
  /// sets, and its hint if that is empty and the source's hinted sequence has one.
  Outcome access(Access& access);
  Outcome access(Access&& temporary) { return access(temporary); }
  /// Records an access that has already been served elsewhere, so a missing page is not loaded.
  Outcome count_served(Access access);
  /// Lets the prefetchers spend the swaps that accesses have earned.
  void prefetch() {
    if (policy_.swaps == 0) return;
    for (const auto& prefetcher : policy_.prefetchers) prefetcher->propose(*this);
  }
  /// Prefetches the proposal's pages in order, until one is refused, blocked or does not exist. `proposal` is
  /// left with that page and those after it. Prefetchers call this.
  Verdict offer(Proposal& proposal);
  /// Offers proposals from the front and removes them, until one is blocked. That one stays.
  void offer_all(std::deque<Proposal>& proposals);

  /// Replaces the hint for a page; an empty hint withdraws the last. Does nothing if the page is not
  /// resident.
  void hint(PageId page, const Hint& hint, SourceId source = 0);
  /// Queues a prefetch request, cut to half of `potential()`. It costs no swaps, and is fetched only by a
  /// policy with the prefetcher `hints`. If too many are queued, the oldest is dropped.
  void request_prefetch(PageRun pages, SourceId source);
  /// Offers the queued prefetch requests, until one is blocked or the limit is used up. Prefetchers call
  /// this.
  void offer_requested();
  /// Lets `offer_requested` look at only `pages` more pages, until this is called again. Resident pages never
  /// block, so without a limit a long request could take a long time.
  void limit_requested(uint64_t pages) { requested_limit_ = pages; }
  /// Whether prefetch requests are queued and that limit is used up.
  bool requested_held_back() const { return requested_limit_ == 0 && !requested_.empty(); }

  /// Returns the source's hinted sequence, and makes an empty one if it has none. The engine owns it, and it
  /// lasts until `end_sequence` or `forget`.
  HintedSequence& sequence(SourceId source);
  const std::map<SourceId, std::unique_ptr<HintedSequence>>& sequences() const { return sequences_; }
  /// Returns the source's hinted sequence, or null if it has none.
  HintedSequence* find_sequence(SourceId source) const;
  /// Destroys the source's hinted sequence, if any, and withdraws the hints of its pending steps.
  void end_sequence(SourceId source);
  /// Ends the source's hinted sequence and drops its queued prefetch requests.
  void forget(SourceId source);

  /// Keeps the frame from being evicted until it is released as often as it was held. Its page can still
  /// leave by `drop` or `resize`, but the frame is not reused meanwhile.
  void hold(FrameId frame) {
    assert(frame < frames_.size());
    ++details_[frame].holds;
    frames_[frame].held = true;
  }
  /// Undoes one `hold`. Requires a held frame.
  void release(FrameId id);
  bool held(FrameId frame) const { return frames_[frame].held; }
  /// Removes the frame's page, even if it is held, and tells the backend. Requires a frame that has a page.
  void drop(FrameId id);
  /// Sets the number of frames. Shrinking drops the pages in the frames from `capacity` up, even held ones.
  void resize(uint32_t capacity);

  /// Says how many accesses ahead a prefetch must start to arrive in time. Unspent swaps are saved up to this
  /// many. With the default, 0, at most p swaps are spent between two accesses.
  void set_lead(uint32_t accesses) { lead_ = accesses; }
  /// How many accesses ahead prefetchers should look.
  uint32_t reach() const;
  /// Sets the unspent swaps to `reach()`, so that a new reader's prefetches can get ahead of it at once.
  void give_head_start();

  /// Returns the page's frame, or kNoFrame. A page has its frame from the moment that its fetch starts.
  FrameId find(PageId page) const {
    return index_.find(page, [&](FrameId frame) { return frames_[frame].page == page; });
  }
  /// Whether the page is resident and has been accessed since it was loaded.
  bool holds_used(PageId page) const {
    const FrameId frame = find(page);
    return frame != kNoFrame && !frames_[frame].unused;
  }
  /// Starts loading the page's entry in the index into the processor's cache. Changes no decision.
  void preload(PageId page) const { index_.preload(page); }
  /// Starts loading into the processor's cache what accesses to these pages will look at. Call it for each
  /// group two groups before its accesses. Changes no decision.
  void preload(const PageGroup& pages);
  /// Does that for a known order of `length` accesses, whose pages `page_at` gives. Call it before each.
  template <typename PageAt>
  void preload_ahead_of(uint64_t position, uint64_t length, PageAt page_at) {
    PageGroup coming;
    if (position % coming.size() != 0 || position + 3 * coming.size() > length) return;
    for (size_t i = 0; i < coming.size(); ++i) coming[i] = page_at(position + 2 * coming.size() + i);
    preload(coming);
  }
  /// The page that the frame holds, or held last if it is now empty.
  PageId page_in(FrameId frame) const { return frames_[frame].page; }
  /// The engine owns the evictor. Use this with save_evictor and load_evictor, and not to track frames.
  Evictor& evictor() { return *policy_.evictor; }
  /// The time of the latest access, or 0 before the first.
  Time now() const { return now_; }
  /// Sets the time, so that an engine that shadows another can keep step with it.
  void set_now(Time time) { now_ = time; }
  uint32_t capacity() const { return capacity_; }
  /// The number of frames that the cache is expected to grow to, and at least its capacity.
  uint32_t potential() const { return std::max(capacity_, potential_); }
  void set_potential(uint32_t frames);
  /// Whether any swaps are unspent.
  bool has_swaps() const { return credit_ > 0; }
  /// The swaps that one access earns: p.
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
    /// Who expects the page to be used. A prefetch sets it, and so does a hint unless the page is unused.
    SourceId source = 0;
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
