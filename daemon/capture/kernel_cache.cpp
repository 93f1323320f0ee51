#include "capture/kernel_cache.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "base/page_set.hpp"

namespace pagecast {
namespace {

using Kind = Observation::Kind;

struct Thread {
  uint32_t id = 0;
  PageRun reading;  // its latest read, which may not have finished
  PageRun writing;
  bool stalled = false;
  std::vector<PageRun> inserted;  // since then
};

}  // namespace

struct KernelCache::State {
  Thread& thread(uint32_t id) {
    Thread& slot = threads[id % threads.size()];
    if (slot.id != id) slot = {.id = id};
    return slot;
  }

  PageSet unread;
  std::array<Thread, 4093> threads;
};

void KernelCounts::add(const KernelCounts& more) {
  hits += more.hits;
  misses += more.misses;
  readahead_used += more.readahead_used;
  readahead_wasted += more.readahead_wasted;
  readahead_unread += more.readahead_unread;
  stalled_reads += more.stalled_reads;
}

KernelCache::KernelCache() : state_(std::make_unique<State>()) {}

KernelCache::~KernelCache() = default;

KernelCounts KernelCache::apply(const Observation& observation) {
  if (observation.kind == Kind::read || observation.kind == Kind::fault) return on_read(observation);
  if (observation.kind == Kind::insert) return on_insert(observation);
  if (observation.kind == Kind::remove) {
    const int64_t wasted = state_->unread.erase(observation.page_ids());
    return {.readahead_wasted = wasted, .readahead_unread = -wasted};
  }
  if (observation.kind != Kind::write) return {};
  // Some hooks report a write before its pages are inserted, and some after.
  Thread& thread = state_->thread(observation.thread);
  thread.writing = observation.page_ids();
  thread.reading = {};
  return {.readahead_unread = -state_->unread.erase(thread.writing)};
}

KernelCounts KernelCache::on_read(const Observation& read) {
  Thread& thread = state_->thread(read.thread);
  const PageRun pages = read.page_ids();
  KernelCounts counts;
  for (const PageRun& inserted : thread.inserted)
    counts.misses += state_->unread.erase(overlap(inserted, pages));
  counts.readahead_used = state_->unread.erase(pages);
  counts.readahead_unread = -counts.misses - counts.readahead_used;
  counts.hits = static_cast<int64_t>(pages.count) + counts.readahead_unread;
  counts.stalled_reads = counts.misses > 0 ? 1 : 0;
  thread.inserted.clear();
  thread.reading = pages;
  thread.writing = {};
  thread.stalled = counts.misses > 0;
  return counts;
}

KernelCounts KernelCache::on_insert(const Observation& insertion) {
  constexpr size_t kMostRunsKept = 64;
  Thread& thread = state_->thread(insertion.thread);
  const PageRun pages = insertion.page_ids();
  KernelCounts counts{.readahead_unread = state_->unread.insert(pages)};
  counts.readahead_unread -= state_->unread.erase(overlap(pages, thread.writing));
  if (insertion.advised) return counts;

  // A fault is reported before its page is fetched, and a long read before most of its pages are.
  // They were counted as hits then.
  counts.misses = state_->unread.erase(overlap(pages, thread.reading));
  counts.hits = -counts.misses;
  counts.readahead_unread -= counts.misses;
  if (counts.misses > 0 && !std::exchange(thread.stalled, true)) counts.stalled_reads = 1;

  if (!thread.inserted.empty() && thread.inserted.back().end() == pages.first) {
    thread.inserted.back().count += pages.count;
  } else if (thread.inserted.size() < kMostRunsKept) {
    thread.inserted.push_back(pages);
  }
  return counts;
}

}  // namespace pagecast
