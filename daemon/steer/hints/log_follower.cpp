#include "steer/hints/log_follower.hpp"

#include "base/page_set.hpp"

namespace pagecast {
namespace {

/// A read is near a cursor if it is within so many steps, on either side.
constexpr uint32_t kNearSteps = 64;
/// The start of the log is trusted as if it had been right for so many pages.
constexpr uint64_t kFirstPages = 16;
/// Code is fetched so many steps ahead.
constexpr uint32_t kCodeLead = 512;

}  // namespace

LogFollower::LogFollower(const HintLog& log, uint64_t memory)
    : log_(log),
      advisor_({.memory_pages = memory,
                .page_shift = log.page_shift(),
                .predicts_streams = false,
                .evicts = false}),
      fetched_code_(log.size()),
      passed_(log.size()) {
  cursors_[0] = {.moves = 2, .pages = kFirstPages, .due = true};
}

bool LogFollower::on_read(uint64_t path_hash, advisor::Read read) {
  const std::optional<FileId> file = log_.find_file(path_hash);
  if (!file || read.pages.first >= kPagesPerFile || read.pages.count >= kPagesPerFile - read.pages.first) {
    counts_.read += read.pages.count;
    return false;
  }
  read.pages.first = page_id(*file, read.pages.first);
  // Whoever follows the log gives all the advice.
  read.process = 0;
  const uint64_t before = counts_.foreseen;
  pieces_.cut(read.pages, [&](PageRun piece) {
    counts_.read += piece.count;
    if (take(piece, read) || advisor_.awaits(piece.first)) counts_.foreseen += piece.count;
  });
  tell_advisor(read);
  return counts_.foreseen > before;
}

void LogFollower::tell_advisor(advisor::Read read) {
  constexpr advisor::Advisor::Uses kOnlyMeasures{.prefetches = false, .evicts = false};
  // The advisor passes over a longer read, and so would not see that a guess came true.
  while (read.pages.count > advisor::kLargestRequest) {
    advisor::Read part = read;
    part.pages.count = advisor::kLargestRequest;
    part.waited = false;
    part.fetched = 0;
    advisor_.on_read(part, kOnlyMeasures);
    read.pages = {part.pages.end(), read.pages.count - part.pages.count};
  }
  read.fetched =
      read.waited && !advisor_.has_advised(read.pages.first) ? static_cast<uint32_t>(read.pages.count) : 0;
  advisor_.on_read(read, kOnlyMeasures);
}

/// Returns whether the piece came next in the log.
bool LogFollower::take(PageRun piece, const advisor::Read& read) {
  for (auto* cursor = cursors_.begin(); cursor != cursors_.end(); ++cursor) {
    const uint32_t next = cursor->next;
    // The rest of the last step comes before any later read of the same page.
    const uint32_t last = next - std::min(next, 1U);
    std::optional<uint32_t> step = log_.find(piece, last, next + kNearSteps);
    if (!step) step = log_.find(piece, next - std::min(next, kNearSteps), last);
    if (!step) continue;

    const bool goes_on_in_step = *step + 1 == next && piece.first > log_[*step].pages().first;
    const bool came_next = goes_on_in_step || (cursor->is_trusted() && *step >= last && *step <= next + 1);
    if (cursor->is_trusted() && !goes_on_in_step) count_passed(next, *step + 1);
    if (*step >= next) {
      cursor->next = *step + 1;
      ++cursor->moves;
      cursor->pages += log_[*step].count;
    }
    cursor->read = read;
    cursor->used_at = counts_.read;
    cursor->due = true;
    std::rotate(cursors_.begin(), cursor, cursor + 1);
    return came_next;
  }
  start_cursors(piece);
  return false;
}

void LogFollower::count_passed(uint32_t from, uint32_t to) {
  constexpr float kKept = 1 - 1 / advisor::kReadsToForget;
  steps_read_ = steps_read_ * kKept + 1;
  steps_passed_ = std::max(steps_passed_ * kKept, 1.F);
  for (uint32_t step = from; step < to; ++step) {
    if (!passed_[step] && !log_[step].of_code) ++steps_passed_;
    passed_[step] = true;
  }
}

/// Starts cursors at the next few places where the log has the piece, going round from the latest trusted
/// one.
void LogFollower::start_cursors(PageRun piece) {
  constexpr int kMostPlaces = 3;
  /// A trusted cursor outlasts so many more pages of reads that are not near it.
  constexpr uint64_t kPatience = 4096;
  const auto* trusted = std::ranges::find_if(cursors_, &Cursor::is_trusted);
  const uint32_t origin = trusted == cursors_.end() ? 0 : trusted->next;
  int places = 0;
  for (auto [from, to] : {std::pair(origin, log_.size()), {0, origin}}) {
    for (; places < kMostPlaces; ++places) {
      const std::optional<uint32_t> step = log_.find(piece, from, to);
      if (!step) break;
      from = *step + 1;
      *std::ranges::min_element(cursors_, {}, [](const Cursor& cursor) {
        return cursor.used_at + (cursor.is_trusted() ? kPatience : 0);
      }) = {.next = from, .used_at = counts_.read};
    }
  }
}

void LogFollower::flush(Nanos now, const Advise& advise) {
  advisor::Advice advice;
  for (Cursor& cursor : cursors_) {
    if (!std::exchange(cursor.due, false) || !cursor.is_trusted()) continue;
    offer_ahead(cursor);
    add_code(cursor, advice.fetches);
  }
  advisor_.advise(now, advice);
  std::vector<PageRun> runs;
  for (auto fetch = advice.fetches.begin(); fetch != advice.fetches.end(); runs.clear()) {
    const FileId file = file_of(fetch->pages.first);
    for (; fetch != advice.fetches.end() && file_of(fetch->pages.first) == file; ++fetch) {
      runs.push_back({index_of(fetch->pages.first), fetch->pages.count});
      counts_.advised += fetch->pages.count;
    }
    advise(file, runs);
  }
}

void LogFollower::offer_ahead(Cursor& cursor) {
  const advisor::Terms terms = advisor_.terms_for(cursor.read);
  const float trust =
      terms.trust[static_cast<size_t>(advisor::Basis::log)] * std::min(steps_read_ / steps_passed_, 1.F);
  const uint64_t lead = advisor_.lead_of_known_order(terms);
  const auto right_for = static_cast<float>(cursor.pages);
  uint32_t& number = cursor.offered_to;
  for (number = std::max(number, cursor.next); number < log_.size(); ++number) {
    const HintLog::Step& step = log_[number];
    const uint32_t distance = step.pages_before - log_[cursor.next].pages_before + 1;
    const float chance = trust * right_for / (right_for + static_cast<float>(distance));
    if (distance > lead || chance <= terms.least_chance) return;
    if (!step.in_scan && !step.of_code)
      advisor_.offer({step.pages(), chance, distance, advisor::Basis::log}, cursor.read);
  }
}

/// Code is used through mappings, which the shim cannot see, so the advisor could neither judge nor time it.
void LogFollower::add_code(Cursor& cursor, std::vector<advisor::Fetch>& fetches) {
  const uint32_t end = std::min(log_.size(), cursor.next + kCodeLead);
  uint32_t& number = cursor.code_to;
  for (number = std::max(number, cursor.next); number < end; ++number) {
    if (!log_[number].of_code || log_[number].in_scan || fetched_code_[number]) continue;
    fetched_code_[number] = true;
    fetches.push_back({log_[number].pages()});
  }
}

}  // namespace pagecast
