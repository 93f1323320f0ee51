#pragma once

#include <array>
#include <functional>
#include <span>

#include "steer/hints/hint_log.hpp"

namespace pagecast {

/// Finds a program's place in a log from the reads that it makes, and says what to fetch ahead of it. It does
/// no I/O, and belongs to one thread.
///
/// A *cursor* is a guess at the place. A read that lies a little beyond one moves it there, and any other
/// read of a logged page starts a new one. So the program may skip, insert and reorder reads, and its threads
/// may drift apart. A cursor fetches further ahead the more often it has moved.
///
/// Fetching spends *credit*, which only right guesses earn. So apart from a fixed amount at the start, a
/// wrong log wastes no more pages than it has foreseen.
class LogFollower {
 public:
  /// In pages. Reads that repeat one of a moment ago are left out.
  struct Counts {
    uint64_t read = 0;
    uint64_t foreseen = 0;  ///< of those, the ones that had been advised or came next in the log
    uint64_t advised = 0;   ///< whether or not they were resident
  };

  /// Takes runs of pages to fetch, as indices in one file.
  using Advise = std::function<void(FileId, std::span<const PageRun>)>;

  /// `log` must outlive this. The program is expected at its start.
  explicit LogFollower(const HintLog& log);

  /// Takes a read, by its hash_of_path and the indices of its pages. Returns whether it was foreseen.
  bool on_read(uint64_t path_hash, PageRun pages);
  /// Gives `advise` what should now be fetched, in order. `memory` is the pages that the kernel could cache
  /// for the program, and no cursor gets further ahead than a sixteenth of that.
  void flush(uint64_t memory, const Advise& advise);

  const Counts& counts() const { return counts_; }

 private:
  struct Cursor {
    uint32_t next = 0;        ///< the step after the one that was last read
    uint32_t fetched_to = 0;  ///< the first step that it has yet to advise
    uint32_t moves = 0;
    uint64_t used_at = 0;  ///< by Counts::read
    bool due = false;      ///< it has been read near since the last flush

    bool is_trusted() const { return moves >= 2; }
  };

  bool take(PageRun piece);
  bool start_cursors(PageRun piece);
  bool claim(uint32_t step, PageRun piece);
  bool was_advised_lately(uint32_t step) const;
  void fetch_ahead(Cursor& cursor, std::vector<PageRun>& runs);
  /// Counts the pages that may have entered the kernel's cache, modulo 2^32.
  uint32_t clock() const { return static_cast<uint32_t>(counts_.read + counts_.advised); }

  const HintLog& log_;
  ReadPieces pieces_;
  std::array<Cursor, 16> cursors_{};  // the one that was last read near comes first
  std::vector<uint32_t> advised_at_;  // by step: clock(), or 0 for never
  std::vector<bool> unread_;          // by step: since it was advised
  uint64_t most_ahead_ = 0;           // pages
  int64_t credit_;                    // pages
  int64_t reads_on_credit_;
  Counts counts_;
};

}  // namespace pagecast
