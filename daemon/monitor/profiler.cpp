#include "monitor/profiler.hpp"

#include <algorithm>
#include <utility>

#include "base/units.hpp"
#include "common/hash.hpp"

namespace pagecast {

Profiler::Thread& Profiler::thread_of(const Observation& observation) {
  Thread& slot = threads_[observation.thread % threads_.size()];
  if (slot.id != observation.thread) slot = {.id = observation.thread};
  return slot;
}

void Profiler::observe(const Observation& observation, const KernelCounts& counts) {
  using Kind = Observation::Kind;
  if (observation.kind == Kind::lost) ++losses_;
  if (observation.is_file_request()) return on_request(observation, counts, thread_of(observation));
  if (observation.write || observation.file == kNoVolume) return;
  if (observation.kind == Kind::insert) {
    Thread& thread = thread_of(observation);
    on_insert(observation, thread);
    // A fault is reported before its page is fetched.
    if (thread.in_fault && counts.misses > 0) charge(thread, {.reads = 1, .used_pages = 1});
  } else if (observation.kind == Kind::remove) {
    prefetch_.on_remove(observation.page_ids());
  } else if (observation.kind == Kind::block) {
    Fetching& fetching = thread_of(observation).fetching;
    if (fetching.queued_at == 0) fetching.queued_at = observation.time;
    fetching.last_at = observation.time;
  } else if (observation.kind == Kind::block_done) {
    thread_of(observation).fetching.last_at = observation.done_at;
  }
}

void Profiler::on_insert(const Observation& insertion, Thread& thread) {
  Fetching& fetching = thread.fetching;
  const PageRun pages = insertion.page_ids();
  if (fetching.began_at == 0) fetching.began_at = insertion.time;
  fetching.last_at = insertion.time;
  fetching.pages += pages.count;
  if (fetching.run.count > 0 && fetching.run.end() == pages.first) {
    fetching.run.count += pages.count;
  } else if (const PageRun before = std::exchange(fetching.run, pages); before.count > 0) {
    history_.add(before);
  }
}

void Profiler::on_request(const Observation& request, const KernelCounts& counts, Thread& thread) {
  using Kind = Observation::Kind;
  const FetchCost gap = close_gap(request, thread);
  // A fault is reported before the kernel fetches its pages, and a read call afterwards.
  const bool after_fault = thread.in_fault;
  if (after_fault) charge(thread, gap);
  thread.in_fault = request.kind == Kind::fault && !request.window && request.pages.count > 0;
  thread.after_window = request.window;
  ++periods_.back().requests;
  // No cache is involved in direct I/O, so its time is the program's own.
  if (request.kind != Kind::read && request.kind != Kind::fault) return;

  const uint64_t used = at_least_zero(counts.misses + counts.readahead_used);
  if (request.pages.count > 0) classify(request, used == 0 && !thread.in_fault, thread);
  if (!after_fault && gap.time > 0) charge(thread, gap);
  // Of the pages around a fault, it is not known how many the program uses.
  if (used > 0) charge(thread, {.reads = 1, .used_pages = request.window ? 1 : used});
  sample(request, used == 0);
  periods_.back().pages += request.pages.count;
  end_period_if_full();
}

/// Counts the thread's time since its last request, and returns the part that went into fetching.
FetchCost Profiler::close_gap(const Observation& request, Thread& thread) {
  // A thread goes on within so long after the device has finished.
  constexpr Nanos kWakeUp = 200 * kMicrosecond;
  // In a longer gap the thread may have slept, and its processor time is exact enough to tell.
  constexpr Nanos kShortGap = kMillisecond;
  const Fetching fetching = std::exchange(thread.fetching, {});
  if (fetching.run.count > 0) thread.origin = history_.add(fetching.run);
  const Nanos before = std::exchange(thread.time, request.time);
  const Nanos processor = std::max<Nanos>(
      request.processor_time - std::exchange(thread.processor_time, request.processor_time), 0);
  const bool sampled = std::exchange(thread.losses, losses_) == losses_;
  if (before == 0 || request.time <= before) return {};

  const Nanos gap = request.time - before;
  FetchCost cost{.fetched_pages = fetching.pages};
  // A thread never waits for mapped pages without a fault of their own, so what completed was readahead.
  if (fetching.last_at == 0 || (thread.after_window && fetching.began_at == 0)) {
    thread.usual_gap += (std::min(gap, 2 * thread.usual_gap + kMicrosecond) - thread.usual_gap) / 8;
  } else {
    // Without an insertion, it can only have been waiting for readahead that was under way.
    const Nanos began_at = fetching.began_at != 0 ? fetching.began_at : before + thread.usual_gap;
    const Nanos from = thread.in_fault ? before : std::max(before, began_at);
    cost.time = std::max<Nanos>(std::min(request.time, fetching.last_at + kWakeUp) - from, 0);
    cost.setup = std::clamp<Nanos>(fetching.queued_at - from, 0, cost.time);
  }
  const Nanos working = gap <= kShortGap || !sampled ? gap : std::min(gap, cost.time + processor);
  TimeProfile& period = periods_.back();
  period.wall += std::clamp<Nanos>(request.time - working_until_, 0, working);
  working_until_ = std::max(working_until_, request.time);
  (sampled ? period.working : period.unsampled) += working;
  if (!sampled) return {};
  period.processor += processor;
  return cost;
}

void Profiler::classify(const Observation& read, bool hit, Thread& thread) {
  // Steering takes a file of up to so many pages that is read from its start for one request.
  constexpr uint64_t kSmallFilePages = 256;
  // After so many hits, the model rests until the device is needed again.
  constexpr uint64_t kMostHitsModelled = 4096;
  const PageRun pages = read.page_ids();
  const bool goes_on = std::exchange(thread.read, pages).end() == pages.first;
  thread.from_start = index_of(pages.first) == 0 || (thread.from_start && goes_on);
  thread.pread = read.pread;
  thread.fault = read.kind == Observation::Kind::fault;
  hits_in_a_row_ = hit ? hits_in_a_row_ + 1 : 0;
  if (thread.from_start && goes_on && index_of(pages.end()) <= kSmallFilePages) return;
  // Steering leaves a scan to the kernel's readahead.
  const bool in_scan = thread.origin.in_bulk && (goes_on || thread.fault) && index_of(pages.first) > 0;
  thread.foreseen = !in_scan && !read.window && hits_in_a_row_ < kMostHitsModelled &&
                    prefetch_.foresaw(pages, read.process);
}

void Profiler::sample(const Observation& read, bool hit) {
  // As in the shim.
  constexpr uint64_t kLargestCheapCopy = 32 * kKiB;
  if (read.kind != Observation::Kind::read || read.length > kLargestCheapCopy) return;
  if (small_reads_.size() < recent_pages_.size()) small_reads_.emplace_back();
  small_reads_[sampled_++ % recent_pages_.size()] = {read.file, static_cast<uint32_t>(read.length),
                                                     read.offset};
  if (!read.pread || read.pages.count == 0) return;
  const uint64_t hash = mix(read.page_ids().first);
  const auto tag = static_cast<uint16_t>(hash >> 48 | 1);
  const bool recent = std::exchange(recent_pages_[hash % recent_pages_.size()], tag) == tag;
  ++periods_.back().small_preads;
  periods_.back().hot_preads += recent && hit ? 1 : 0;
}

/// Adds the cost to each kind that the thread's last read is of.
void Profiler::charge(Thread& thread, FetchCost cost) {
  // Steering's advice is for at most so many pages at a time.
  constexpr uint64_t kLongestAdvice = 32;
  if (cost.reads > 0) {
    PageRun& together = thread.device_request;
    const PageRun read = thread.read;
    // Reads that are not aligned share a page with their neighbours.
    const bool joins =
        together.count < kLongestAdvice && read.first <= together.end() && together.first <= read.end();
    const PageId first = std::min(together.first, read.first);
    together = joins ? PageRun{first, std::max(together.end(), read.end()) - first} : read;
    cost.device_requests = joins ? 0 : 1;
  }
  const bool in_bulk = thread.origin.in_bulk;
  const bool looped = in_bulk && thread.origin.times_before >= 2;
  TimeProfile& period = periods_.back();
  period.all.add(cost);
  if (thread.foreseen) period.foreseen.add(cost);
  if (thread.foreseen && thread.pread && !thread.from_start) period.foreseen_preads.add(cost);
  if (!thread.foreseen && !thread.fault) period.unforeseen_calls.add(cost);
  if (!thread.foreseen && (!in_bulk || index_of(thread.read.first) == 0)) period.scattered.add(cost);
  if (thread.origin.times_before > 0) period.repeated.add(cost);
  if (looped) period.looped.add(cost);
  if (looped && thread.foreseen) period.looped_foreseen.add(cost);
  if (looped && !thread.foreseen && thread.pread) period.looped_preads.add(cost);
}

void Profiler::end_period_if_full() {
  constexpr size_t kMostPeriods = 128;
  if (periods_.back().pages < period_pages_) return;
  if (periods_.size() == kMostPeriods) {
    for (size_t i = 0; i < kMostPeriods / 2; ++i) {
      periods_[i] = periods_[2 * i];
      periods_[i].add(periods_[2 * i + 1]);
    }
    periods_.resize(kMostPeriods / 2);
    period_pages_ *= 2;
  }
  periods_.emplace_back();
}

TimeProfile Profiler::latest(double share) const {
  uint64_t pages = 0;
  for (const TimeProfile& period : periods_) pages += period.pages;
  TimeProfile sum;
  for (auto period = periods_.rbegin(); period != periods_.rend() && ratio(sum.pages, pages) <= share;
       ++period)
    sum.add(*period);
  return sum;
}

}  // namespace pagecast
