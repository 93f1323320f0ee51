#pragma once

#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "policy/allowance.hpp"
#include "trace/access.hpp"

namespace pagecast {

class Engine;

/// The pages that one source has said it will read, in order, and where its readers are in them. Each page is
/// one step. Engine::sequence makes and owns it, and it is used on the engine's thread.
///
/// A cursor marks a reader's place. An access near a cursor moves it. An access elsewhere in the sequence
/// starts a new cursor, which further accesses must confirm before anything is fetched for it. So a sequence
/// survives skips, reordering, several threads, and reads that it never named.
class HintedSequence {
 public:
  HintedSequence(Engine& engine, SourceId source);
  ~HintedSequence();

  /// Adds one step for each page, and tells the evictor about those that are resident.
  void append(std::span<const PageRun> reads);
  /// If `limit` steps or more are stored, forgets those that every reader has left well behind. Returns how
  /// many steps can then be appended within that limit.
  uint64_t make_room(uint64_t limit);
  /// Withdraws all pending steps, and the hints that were made from them.
  void cancel();
  /// Withdraws the pending steps in one file, and the hints that were made from them.
  void cancel(FileId file);

  /// Follows an access by the source, and returns what the sequence says about the page's next use. The
  /// engine calls this.
  Hint advance(PageId page, bool was_prefetched);
  /// Offers the engine the pages that lie ahead of each reader.
  void propose();

  /// The number of steps that have been neither read nor withdrawn.
  uint64_t pending() const { return pending_; }
  /// How many of the latest accesses, in a row, moved no confirmed cursor.
  uint64_t strays() const { return strays_; }

 private:
  using Position = uint64_t;

  struct Step {
    PageId page = 0;
    uint32_t to_next = 0;  ///< distance to the next step with this page, or 0
    bool done = false;
  };

  struct Cursor {
    Position next = 0;     ///< just past the furthest step taken
    Position offered = 0;  ///< steps before this have been offered to the engine
    uint64_t matches = 0;
    uint64_t last_used = 0;
  };

  struct Match {
    Position position;
    Cursor* cursor;
  };

  struct Index;

  static constexpr Position kNowhere = UINT64_MAX;

  Position end() const { return begin_ + steps_.size(); }
  Step& step(Position position) { return steps_[position - begin_]; }
  void preload(Position position);
  void link(Position position);
  bool active(const Cursor& cursor) const;
  uint64_t readers() const;
  Position next_pending(Position position);
  Time due(Position position) const;
  Match match(PageId page);
  Cursor& start_cursor(Position position);
  /// Returns the next pending step with the same page.
  Position finish(Position position);
  void withdraw(Position position);
  void pop_finished();
  bool propose_for(Cursor& cursor, uint64_t reach);

  Engine& engine_;
  SourceId source_;
  std::deque<Step> steps_;
  std::unique_ptr<Index> index_;
  std::vector<Cursor> cursors_;  // the most recently confirmed first
  Position begin_ = 0;
  uint64_t pending_ = 0;
  uint64_t strays_ = 0;
  Allowance allowance_;
  uint64_t clock_ = 0;  // accesses that were found in the sequence
};

}  // namespace pagecast
