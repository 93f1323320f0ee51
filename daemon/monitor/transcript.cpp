#include "monitor/transcript.hpp"

#include <algorithm>

#include "common/advisor/constants.hpp"

namespace pagecast {
namespace {

/// These come to 64 MiB, and to a few seconds for each rehearsal.
constexpr size_t kMostSteps = 1 << 21;
constexpr size_t kMostThreads = 1 << 17;
constexpr size_t kMostTranscribedFiles = 1 << 18;
constexpr size_t kMostPageGroups = 1 << 20;
constexpr uint64_t kLongestStep = 1 << 14;

/// Returns the shortest run that holds both, unless they lie far apart.
std::optional<PageRun> hull(PageRun one, PageRun other, uint64_t longest = kLongestStep) {
  if (one.count == 0) return other;
  const PageId first = std::min(one.first, other.first);
  const uint64_t count = std::max(one.end(), other.end()) - first;
  return count <= std::min(longest, one.count + other.count + advisor::kLongestFetch)
             ? std::optional(PageRun{first, count})
             : std::nullopt;
}

void set_ahead(Transcript::Step& step, PageRun pages) {
  step.ahead_from = pages.count == 0 ? 0 : static_cast<int32_t>(pages.first - step.first);
  step.ahead_count = static_cast<uint16_t>(pages.count);
}

bool is_near(PageId one, PageId other) { return one - other + kLongestStep < 2 * kLongestStep; }

uint32_t saturated(Nanos number) { return static_cast<uint32_t>(std::clamp<Nanos>(number, 0, UINT32_MAX)); }

}  // namespace

Transcript::Pending& Transcript::pending_for(const Observation& seen) {
  if (threads_.empty()) started_at_ = seen.time;
  const auto [known, is_new] = pending_.try_emplace(seen.thread);
  if (is_new) {
    known->second = {.index = static_cast<uint32_t>(threads_.size()), .time = seen.time};
    threads_.push_back({seen.time - started_at_});
  }
  return known->second;
}

void Transcript::observe(const Observation& seen, const KernelCounts& counts, const TimeProfile& spent) {
  using Kind = Observation::Kind;
  using Cause = Observation::Cause;
  if (steps_.size() >= kMostSteps || threads_.size() >= kMostThreads ||
      files_.size() >= kMostTranscribedFiles || resident_.groups() >= kMostPageGroups)
    return;
  if (seen.kind == Kind::remove && seen.file != kNoVolume) {
    resident_.erase(seen.page_ids());
  } else if (seen.kind == Kind::insert && !seen.write && seen.file != kNoVolume) {
    on_insert(seen, pending_for(seen));
  } else if (seen.kind == Kind::block && !seen.write) {
    on_block(seen, pending_for(seen));
  }
  if (seen.kind != Kind::wait && !seen.is_file_request()) return;

  profile_.add(spent);
  Pending& thread = pending_for(seen);
  const Nanos end = seen.kind == Kind::wait ? seen.done_at : seen.time;
  thread.work += spent.working + spent.unsampled - spent.fetching();
  thread.pause += std::max<Nanos>(end - std::exchange(thread.time, end) - spent.working - spent.unsampled, 0);
  if (seen.kind != Kind::wait) {
    if (!seen.write && seen.file != kNoVolume)
      on_request(seen, counts.misses + counts.readahead_used <= 0, thread);
  } else if (thread.metadata.count > 0 || (spent[Wait::lookups] > 0 && !has_seen_metadata_)) {
    // A file server has no disk to be seen.
    const PageRun pages = thread.metadata.count > 0 ? std::exchange(thread.metadata, {})
                                                    : PageRun{page_id(kDisk, 64 * ++unplaced_lookups_), 1};
    const PageRun inserted = std::exchange(thread.inserted, pages);
    add_step(seen.cause == Cause::listing ? Step::Kind::listing : Step::Kind::lookup, pages, thread);
    thread.inserted = inserted;
  }
}

void Transcript::on_insert(const Observation& insertion, Pending& thread) {
  const PageRun pages = insertion.page_ids();
  resident_.insert(pages);
  fetched_pages_ += pages.count;
  File& file = files_[insertion.file];
  file.pages = std::max(file.pages, insertion.pages.end());
  if (thread.unplaced.count == 0) thread.unplaced = pages;
  // A fault is reported before its pages are fetched, and a long read before most of them are.
  if (Step* last = thread.is_open && thread.inserted.count == 0 && !insertion.advised ? &steps_[*thread.step]
                                                                                      : nullptr;
      last != nullptr && is_near(last->first, pages.first) &&
      (last->kind == Step::Kind::fault || last->pages().contains(pages.first))) {
    if (const auto both = hull(last->ahead(), pages)) return set_ahead(*last, *both);
  }
  const bool is_apart = insertion.advised && thread.inserted.end() != pages.first;
  if (is_apart || !hull(thread.inserted, pages)) flush(thread);
  thread.inserted = hull(thread.inserted, pages).value_or(pages);
}

void Transcript::on_block(const Observation& request, Pending& thread) {
  const PageRun place = pages_touched(request.offset, request.length, page_shift_);
  if (request.file == kNoVolume) {
    const PageRun pages{page_id(kDisk, index_of(place.first)), place.count};
    thread.metadata = hull(thread.metadata, pages, 2 * advisor::kLongestFetch).value_or(pages);
    has_seen_metadata_ = true;
  } else if (const PageRun pages = std::exchange(thread.unplaced, {});
             pages.count > 0 && file_of(pages.first) == request.file) {
    std::optional<PageId>& known = files_[request.file].place;
    if (!known) known = place.first - index_of(pages.first);
  }
}

bool Transcript::matters(const Observation& request, bool hit) {
  const PageRun pages = request.page_ids();
  if (request.kind == Observation::Kind::direct) return true;
  // Of a window, only the pages that were resident have been mapped.
  for (PageId page = pages.first; request.window && page < pages.end(); ++page) {
    if (!resident_.contains(page)) return false;
  }
  const bool is_recent = recent_.see(pages.first);
  const bool may_miss = !hit || (request.kind == Observation::Kind::fault && !request.window);
  return may_miss || (!is_recent && resident_.contains(pages.first));
}

void Transcript::on_request(const Observation& request, bool hit, Pending& thread) {
  using Kind = Observation::Kind;
  thread.is_open = false;
  if (request.pages.count == 0 || (!matters(request, hit) && thread.inserted.count == 0)) return;
  PageRun pages = request.page_ids();
  // A fault on a page that was cached before the watch fetches nothing, and must not seem to.
  if (request.window)
    pages.count = resident_.contains(pages.end() - 1) && resident_.contains(pages.first) ? pages.count : 0;
  if (pages.count == 0) return;
  const Step::Kind kind = request.kind == Kind::fault    ? Step::Kind::fault
                          : request.kind == Kind::direct ? Step::Kind::direct
                          : request.pread                ? Step::Kind::pread
                                                         : Step::Kind::read;
  File& file = files_[request.file];
  file.pages = std::max(file.pages, request.pages.end());
  if (!is_near(thread.inserted.first, pages.first)) flush(thread);
  Step* last = thread.step ? &steps_[*thread.step] : nullptr;
  if (last != nullptr && last->kind == kind && kind <= Step::Kind::pread && thread.inserted.count == 0 &&
      last->pages().end() == pages.first && last->count + pages.count <= advisor::kLongestFetch) {
    last->count = static_cast<uint16_t>(last->count + pages.count);
    return;
  }
  for (; pages.count > kLongestStep; pages = {pages.first + kLongestStep, pages.count - kLongestStep})
    add_step(kind, {pages.first, kLongestStep}, thread);
  add_step(kind, pages, thread);
  thread.is_open = kind != Step::Kind::direct && !request.window;
}

/// Makes a step of insertions that no read is known to have caused.
void Transcript::flush(Pending& thread) {
  if (thread.inserted.count > 0) add_step(Step::Kind::advice, {thread.inserted.first, 0}, thread);
}

void Transcript::add_step(Step::Kind kind, PageRun pages, Pending& thread) {
  Step step{.first = pages.first,
            .count = static_cast<uint16_t>(pages.count),
            .thread = thread.index,
            .work = saturated(thread.work),
            .pause = saturated(thread.pause / kMicrosecond),
            .kind = kind};
  set_ahead(step, std::exchange(thread.inserted, {}));
  thread.work -= step.work;
  thread.pause -= step.pause * kMicrosecond;
  thread.step = steps_.size();
  thread.is_open = false;
  threads_[thread.index].ended = thread.time - started_at_;
  steps_.push_back(step);
}

}  // namespace pagecast
