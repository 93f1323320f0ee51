#include "steer/hints/log_follower.hpp"

#include "base/page_set.hpp"
#include "base/units.hpp"

namespace pagecast {
namespace {

/// A read is near a cursor if it is within so many steps, on either side.
constexpr uint32_t kNearSteps = 64;
/// Each move lets a cursor fetch so many more steps ahead, up to more than any device needs.
constexpr uint32_t kLeadPerMove = 16;
constexpr uint32_t kMostMoves = 128;
/// What the start of the log is granted before the program has read anything.
constexpr uint32_t kFirstMoves = 32;
constexpr uint64_t kFirstCreditBytes = 4 * kMiB;
/// Reads are counted as well as pages, since on a hard disk each takes as long as a megabyte.
constexpr int64_t kFirstReads = 16;
constexpr int64_t kMostReads = int64_t{kLeadPerMove} * kMostMoves;
constexpr uint64_t kMostAheadBytes = 64 * kMiB;

}  // namespace

LogFollower::LogFollower(const HintLog& log)
    : log_(log),
      advised_at_(log.size()),
      unread_(log.size()),
      credit_(static_cast<int64_t>(kFirstCreditBytes >> log.page_shift())),
      reads_on_credit_(kFirstReads) {
  cursors_[0] = {.moves = kFirstMoves, .due = true};
}

bool LogFollower::on_read(uint64_t path_hash, PageRun pages) {
  const std::optional<FileId> file = log_.find_file(path_hash);
  if (!file || pages.first >= kPagesPerFile || pages.count >= kPagesPerFile - pages.first) {
    counts_.read += pages.count;
    return false;
  }
  const uint64_t before = counts_.foreseen;
  pieces_.cut({page_id(*file, pages.first), pages.count}, [&](PageRun piece) {
    counts_.read += piece.count;
    if (take(piece)) counts_.foreseen += piece.count;
  });
  return counts_.foreseen > before;
}

/// Returns whether the piece was foreseen.
bool LogFollower::take(PageRun piece) {
  for (auto* cursor = cursors_.begin(); cursor != cursors_.end(); ++cursor) {
    const uint32_t next = cursor->next;
    // The rest of the last step comes before any later read of the same page.
    const uint32_t last = next - std::min(next, 1U);
    std::optional<uint32_t> step = log_.find(piece, last, next + kNearSteps);
    if (!step) step = log_.find(piece, next - std::min(next, kNearSteps), last);
    if (!step) continue;

    const bool was_advised = claim(*step, piece);
    const bool goes_on_in_step = *step + 1 == next && piece.first > log_[*step].pages().first;
    const bool came_next = goes_on_in_step || (cursor->is_trusted() && *step >= last && *step <= next + 1);
    // This is what starts the fetching again once the credit has run out.
    if (came_next && !was_advised) {
      credit_ += static_cast<int64_t>(overlap(log_[*step].pages(), piece).count);
      ++reads_on_credit_;
    }
    if (*step >= next) {
      cursor->next = *step + 1;
      cursor->moves = std::min(cursor->moves + 1, kMostMoves);
    }
    cursor->used_at = counts_.read;
    cursor->due = true;
    std::rotate(cursors_.begin(), cursor, cursor + 1);
    return was_advised || came_next;
  }
  return start_cursors(piece);
}

/// Starts cursors at the next few places where the log has the piece, going round from the latest trusted
/// one. Returns whether the piece had been advised.
bool LogFollower::start_cursors(PageRun piece) {
  constexpr int kMostPlaces = 3;
  /// A trusted cursor outlasts so many more pages of reads that are not near it.
  constexpr uint64_t kPatience = 4096;
  const auto* trusted = std::ranges::find_if(cursors_, &Cursor::is_trusted);
  const uint32_t origin = trusted == cursors_.end() ? 0 : trusted->next;
  bool was_advised = false;
  int places = 0;
  for (auto [from, to] : {std::pair(origin, log_.size()), {0, origin}}) {
    for (; places < kMostPlaces; ++places) {
      const std::optional<uint32_t> step = log_.find(piece, from, to);
      if (!step) break;
      from = *step + 1;
      was_advised = was_advised || claim(*step, piece);
      *std::ranges::min_element(cursors_, {}, [](const Cursor& cursor) {
        return cursor.used_at + (cursor.is_trusted() ? kPatience : 0);
      }) = {.next = from, .used_at = counts_.read};
    }
  }
  return was_advised;
}

/// If the step was advised and awaits its read, earns back twice what the piece's pages cost and returns
/// true. So the credit grows while more than half of what is fetched is used.
bool LogFollower::claim(uint32_t step, PageRun piece) {
  if (!unread_[step] || !was_advised_lately(step)) return false;
  const PageRun pages = log_[step].pages();
  credit_ += static_cast<int64_t>(2 * overlap(pages, piece).count);
  unread_[step] = piece.end() < pages.end();
  reads_on_credit_ += unread_[step] ? 0 : 3;
  return true;
}

/// Returns whether so little has been read since that the step is surely still resident.
bool LogFollower::was_advised_lately(uint32_t step) const {
  return advised_at_[step] != 0 && clock() - advised_at_[step] < 8 * most_ahead_;
}

void LogFollower::flush(uint64_t memory, const Advise& advise) {
  most_ahead_ = std::clamp(memory / 16, ReadPieces::kBlock, kMostAheadBytes >> log_.page_shift());
  credit_ = std::min(credit_, static_cast<int64_t>(most_ahead_));
  reads_on_credit_ = std::min(reads_on_credit_, kMostReads);
  std::vector<PageRun> runs;
  for (Cursor& cursor : cursors_) {
    if (std::exchange(cursor.due, false) && cursor.is_trusted()) fetch_ahead(cursor, runs);
  }
  for (size_t first = 0, end = 0; first < runs.size(); first = end) {
    const FileId file = file_of(runs[first].first);
    for (; end < runs.size() && file_of(runs[end].first) == file; ++end)
      runs[end].first = index_of(runs[end].first);
    advise(file, std::span(runs).subspan(first, end - first));
  }
}

void LogFollower::fetch_ahead(Cursor& cursor, std::vector<PageRun>& runs) {
  const uint32_t end = std::min(log_.size(), cursor.next + kLeadPerMove * cursor.moves);
  uint32_t& number = cursor.fetched_to;
  for (number = std::max(number, cursor.next); number < end; ++number) {
    const HintLog::Step& step = log_[number];
    if (step.pages_before - log_[cursor.next].pages_before + step.count > most_ahead_) return;
    if (step.in_scan || was_advised_lately(number)) continue;
    // Code is used through mappings, which the shim cannot see, so it could never earn its credit back.
    if (!step.of_code) {
      if (credit_ <= 0 || reads_on_credit_ <= 0) return;
      --reads_on_credit_;
      credit_ -= step.count;
    }
    runs.push_back(step.pages());
    counts_.advised += step.count;
    advised_at_[number] = clock();
    unread_[number] = true;
  }
}

}  // namespace pagecast
