#include "policy/hinted_sequence.hpp"

#include <algorithm>

#include "base/page_map.hpp"
#include "policy/engine.hpp"

namespace pagecast {
namespace {

/// An access this many steps from a cursor, or fewer, belongs to it.
constexpr uint64_t kNear = 128;
constexpr uint64_t kMatchesToConfirm = 4;
constexpr size_t kMaxCursors = 48;
/// A cursor that this many hinted accesses have passed by has lost its reader.
constexpr uint64_t kCursorLife = 16384;
/// How many of a page's steps one access looks at.
constexpr int kMaxChainWalk = 32;
/// The tables are far larger than the processor's cache, but the sequence says what they will be asked.
constexpr uint64_t kPreloadAhead = 12;

}  // namespace

struct HintedSequence::Index {
  /// `first` is pending; `last` may be done.
  struct Span {
    Position first;
    Position last;
  };

  struct FileSteps {
    Span span;
    uint64_t pending = 0;
  };

  PageMap<Span> pages;
  absl::flat_hash_map<FileId, FileSteps> files;
};

HintedSequence::HintedSequence(Engine& engine, SourceId source)
    : engine_(engine), source_(source), index_(std::make_unique<Index>()) {}

HintedSequence::~HintedSequence() = default;

void HintedSequence::append(std::span<const PageRun> reads) {
  // With nobody under way, the reader is taken to start here.
  if (pending_ == 0 || readers() == 0) {
    if (pending_ == 0) cursors_.clear();
    start_cursor(end()).matches = engine_.reach() + kMatchesToConfirm;
    std::ranges::rotate(cursors_, cursors_.end() - 1);
    strays_ = 0;
    engine_.give_head_start();
    allowance_.top_up_to(engine_.reach());
  }
  const Position first = end();
  for (const PageRun& pages : reads) {
    if (pages.count == 0) continue;
    auto& file = index_->files.try_emplace(file_of(pages.first), Index::FileSteps{{end(), 0}}).first->second;
    for (PageId page = pages.first; page != pages.end(); ++page) steps_.push_back({.page = page});
    file.span.last = end() - 1;
    file.pending += pages.count;
    pending_ += pages.count;
  }
  make_roomy(index_->pages, index_->pages.size() + end() - first);
  for (Position position = first; position < end(); ++position) {
    preload(position + kPreloadAhead);
    link(position);
  }
}

void HintedSequence::preload(Position position) {
  if (position >= end()) return;
  const Step& coming = step(position);
  engine_.preload(coming.page);
  index_->pages.prefetch(coming.page);
  __builtin_prefetch(&step(position + coming.to_next));
}

void HintedSequence::link(Position position) {
  const PageId page = step(position).page;
  const auto [chain, is_first] = index_->pages.try_emplace(page, Index::Span{position, position});
  if (is_first) {
    engine_.hint(page, {.next_use = due(position)}, source_);
  } else {
    const Position last = std::exchange(chain->second.last, position);
    step(last).to_next = static_cast<uint32_t>(position - last);
  }
}

uint64_t HintedSequence::make_room(uint64_t limit) {
  if (steps_.size() >= limit) {
    Position slowest = kNowhere;
    for (const Cursor& cursor : cursors_) {
      if (active(cursor)) slowest = std::min(slowest, cursor.next);
    }
    while (slowest != kNowhere && !steps_.empty() && begin_ + kNear < slowest) {
      withdraw(begin_);
      pop_finished();
    }
  }
  return limit - std::min<uint64_t>(limit, steps_.size());
}

void HintedSequence::cancel() {
  for (Position position = begin_; position < end(); ++position) withdraw(position);
  pop_finished();
}

void HintedSequence::cancel(FileId file) {
  const auto found = index_->files.find(file);
  if (found == index_->files.end()) return;
  const Index::Span span = found->second.span;
  for (Position position = std::max(span.first, begin_); position <= span.last; ++position) {
    if (file_of(step(position).page) == file) withdraw(position);
  }
  pop_finished();
}

Hint HintedSequence::advance(PageId page, bool was_prefetched) {
  allowance_.on_access(was_prefetched, engine_.potential());
  auto [position, cursor] = match(page);
  if (position == kNowhere) {
    ++strays_;
    return {};
  }
  if (cursor == nullptr) cursor = &start_cursor(position);
  cursor->next = std::max(cursor->next, position + 1);
  cursor->last_used = ++clock_;
  if (++cursor->matches < kMatchesToConfirm) {
    ++strays_;
    const Position again = next_pending(position);
    return {.next_use = again == kNowhere ? 0 : due(again)};
  }
  strays_ = 0;
  preload(position + kPreloadAhead);
  engine_.preload_ahead_of(position, end(), [&](Position coming) { return step(coming).page; });
  std::swap(*cursor, cursors_.front());
  const Position again = finish(position);
  pop_finished();
  if (again != kNowhere) return {.next_use = due(again)};
  // Only a sequence that reaches beyond a cacheful can tell that the page is not worth keeping.
  return {.not_next_phase = end() - cursors_.front().next >= engine_.potential()};
}

void HintedSequence::propose() {
  if (pending_ == 0) return;
  const uint64_t share = std::max<uint64_t>(engine_.potential() / std::max<uint64_t>(2 * readers(), 1), 1);
  for (Cursor& cursor : cursors_) {
    if (!active(cursor)) continue;
    const uint64_t earned = std::min(cursor.matches, uint64_t{UINT16_MAX});
    if (!propose_for(cursor, std::min({uint64_t{engine_.reach()}, share, earned * earned}))) return;
  }
}

bool HintedSequence::propose_for(Cursor& cursor, uint64_t reach) {
  cursor.offered = std::max({cursor.offered, cursor.next, begin_});
  const Position limit = std::min(end(), std::max(cursor.next, begin_) + reach);
  // Going on only in batches lets the device merge neighbours.
  if (limit < end() && limit < cursor.offered + reach / 8) return true;
  for (; cursor.offered < limit; ++cursor.offered) {
    const Step& next = step(cursor.offered);
    if (next.done) continue;
    if (cursor.offered + kPreloadAhead < end()) engine_.preload(step(cursor.offered + kPreloadAhead).page);
    const Time when = engine_.now() + 1 + (cursor.offered - cursor.next);
    Engine::Proposal proposal{
        .pages = {next.page, 1}, .due = when, .source = source_, .hinted = true, .allowance = &allowance_};
    const auto verdict = engine_.offer(proposal);
    if (verdict == Engine::Verdict::blocked) return false;
    if (verdict == Engine::Verdict::refused) break;
  }
  return true;
}

bool HintedSequence::active(const Cursor& cursor) const {
  return cursor.matches >= kMatchesToConfirm && clock_ - cursor.last_used < kCursorLife;
}

uint64_t HintedSequence::readers() const {
  return std::ranges::count_if(cursors_, [this](const Cursor& cursor) { return active(cursor); });
}

HintedSequence::Position HintedSequence::next_pending(Position position) {
  while (const uint32_t distance = step(position).to_next) {
    position += distance;
    if (!step(position).done) return position;
  }
  return kNowhere;
}

Time HintedSequence::due(Position position) const {
  uint64_t distance = position - begin_;
  for (const Cursor& cursor : cursors_) {
    if (active(cursor) && cursor.next <= position) {
      distance = std::min(distance, position - cursor.next);
    }
  }
  return engine_.now() + 1 + distance;
}

HintedSequence::Match HintedSequence::match(PageId page) {
  for (Cursor& cursor : cursors_) {
    if (cursor.next < begin_ || cursor.next >= end()) continue;
    if (const Step& next = step(cursor.next); next.page == page && !next.done) return {cursor.next, &cursor};
  }
  const auto chain = index_->pages.find(page);
  if (chain == index_->pages.end()) return {kNowhere, nullptr};
  Position fallback = chain->second.first;
  Position position = fallback;
  for (int walked = 0; position != kNowhere && walked < kMaxChainWalk; ++walked) {
    for (Cursor& cursor : cursors_) {
      const Position at = std::max(cursor.next, active(cursor) ? begin_ : 0);
      if (position + kNear >= at && position <= at + kNear) return {position, &cursor};
    }
    // A reader that jumps is likelier to have gone forwards.
    if (!cursors_.empty() && fallback < cursors_.front().next) fallback = position;
    position = next_pending(position);
  }
  return {fallback, nullptr};
}

HintedSequence::Cursor& HintedSequence::start_cursor(Position position) {
  if (cursors_.size() == kMaxCursors) {
    // Stray reads displace each other before they displace a reader.
    cursors_.erase(std::ranges::min_element(
        cursors_, {}, [this](const Cursor& cursor) { return std::pair(active(cursor), cursor.last_used); }));
  }
  return cursors_.emplace_back(Cursor{.next = position, .offered = position, .last_used = clock_});
}

HintedSequence::Position HintedSequence::finish(Position position) {
  const PageId page = step(position).page;
  const Position again = next_pending(position);
  step(position).done = true;
  --pending_;
  if (const auto chain = index_->pages.find(page); chain->second.first == position) {
    chain->second.first = again;
    if (again == kNowhere) index_->pages.erase(chain);
  }
  if (const auto file = index_->files.find(file_of(page)); --file->second.pending == 0)
    index_->files.erase(file);
  return again;
}

void HintedSequence::withdraw(Position position) {
  if (step(position).done) return;
  const Position again = finish(position);
  engine_.hint(step(position).page, {.next_use = again == kNowhere ? 0 : due(again)}, source_);
}

void HintedSequence::pop_finished() {
  for (; !steps_.empty() && steps_.front().done; ++begin_) steps_.pop_front();
}

}  // namespace pagecast
