#pragma once

#include <array>
#include <functional>
#include <span>

#include "advisor/advisor.hpp"
#include "steer/hints/hint_log.hpp"

namespace pagecast {

/// Finds a program's place in a log from the reads that it makes, and says what to fetch ahead of it. It does
/// no I/O, and belongs to one thread.
///
/// A *cursor* is a guess at the place. A read that lies a little beyond one moves it there, and any other
/// read of a logged page starts a new one. So the program may skip, insert and reorder reads, and its threads
/// may drift apart. A cursor that has been right for m pages is taken to stay right for d more with a chance
/// of m / (m + d). An advisor of its own prices and paces those guesses.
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

  /// `log` must outlive this. The program is expected at its start. `memory` is the pages that the kernel
  /// could cache for it.
  LogFollower(const HintLog& log, uint64_t memory);

  /// Takes a read of the file with this hash_of_path, whose pages are indices in that file and whose
  /// `fetched` need not be known. Returns whether it was foreseen.
  bool on_read(uint64_t path_hash, advisor::Read read);
  /// Gives `advise` what should now be fetched, in order.
  void flush(Nanos now, const Advise& advise);

  /// It is to be told of the memory and the devices.
  advisor::Advisor& advisor() { return advisor_; }
  const Counts& counts() const { return counts_; }

 private:
  struct Cursor {
    uint32_t next = 0;        ///< the step after the one that was last read
    uint32_t offered_to = 0;  ///< the first step that it has yet to offer
    uint32_t code_to = 0;     ///< the same for code
    uint32_t moves = 0;
    uint64_t pages = 0;    ///< that those moves were for
    uint64_t used_at = 0;  ///< by Counts::read
    bool due = false;      ///< it has been read near since the last flush
    advisor::Read read;    ///< the latest of those

    bool is_trusted() const { return moves >= 2; }
  };

  bool take(PageRun piece, const advisor::Read& read);
  void count_passed(uint32_t from, uint32_t to);
  void start_cursors(PageRun piece);
  void tell_advisor(advisor::Read read);
  void offer_ahead(Cursor& cursor);
  void add_code(Cursor& cursor, std::vector<advisor::Fetch>& fetches);

  const HintLog& log_;
  advisor::Advisor advisor_;
  ReadPieces pieces_;
  std::array<Cursor, 16> cursors_{};  // the one that was last read near comes first
  std::vector<bool> fetched_code_;    // by step
  std::vector<bool> passed_;          // by step: a trusted cursor has come to it or gone past it
  // Fading counts of those steps, and of the reads near such cursors. Where most are skipped, so will the
  // next be.
  float steps_passed_ = 1;
  float steps_read_ = 1;
  Counts counts_;
};

}  // namespace pagecast
