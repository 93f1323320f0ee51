#include "monitor/profiler.hpp"

#include <algorithm>
#include <utility>

namespace pagecast {

Profiler::Thread& Profiler::thread_of(const Observation& observation) {
  Thread& slot = threads_[observation.thread % threads_.size()];
  if (slot.id != observation.thread) slot = {.id = observation.thread};
  return slot;
}

TimeProfile Profiler::observe(const Observation& observation, const KernelCounts& counts) {
  using Kind = Observation::Kind;
  // The set starts afresh after 64 GiB of large files, or less of scattered pages.
  constexpr size_t kMostGroups = 1 << 18;
  if (observation.kind == Kind::lost) ++losses_;
  if ((observation.kind == Kind::insert || observation.kind == Kind::block) && !observation.write)
    on_fetch(observation);
  if (observation.kind == Kind::remove && observation.file != kNoVolume) {
    if (evicted_.groups() > kMostGroups) evicted_ = {};
    evicted_.insert(observation.page_ids());
    prefetch_.on_remove(observation.page_ids());
  }
  if (!observation.is_file_request() && observation.kind != Kind::wait) return {};

  Thread& thread = thread_of(observation);
  TimeProfile spent = close_gap(observation, thread);
  const Nanos for_pages = spent[Wait::reads] + spent[Wait::mappings];
  if (thread.fetches_again) spent.again = for_pages;
  // A fault is reported before the kernel fetches its pages, and a read call afterwards.
  if (thread.foreseen) spent.predictable = spent[Wait::mappings];
  thread.unclassified += spent[Wait::reads];
  if (observation.is_file_request()) {
    spent.requests = 1;
    thread.last_request = observation.kind;
    if (observation.kind == Kind::read || observation.kind == Kind::fault)
      on_read(observation, counts.misses + counts.readahead_used <= 0, thread, spent);
  }
  add(observation.time, spent);
  return spent;
}

void Profiler::on_fetch(const Observation& observation) {
  Thread& thread = thread_of(observation);
  if (thread.began_at == 0) thread.began_at = observation.time;
  thread.last_at = observation.time;
  if (observation.kind != Observation::Kind::insert || observation.file == kNoVolume) return;
  const bool again = evicted_.erase(observation.page_ids()) > 0;
  if (!std::exchange(thread.has_inserted, true)) thread.fetches_again = again;
}

Wait Profiler::kind_of(const Observation& event, const Thread& thread) {
  using Cause = Observation::Cause;
  using Kind = Observation::Kind;
  if (event.kind != Kind::wait) {
    if (thread.has_inserted)
      return thread.last_request == Kind::fault && event.kind == Kind::fault ? Wait::mappings : Wait::reads;
    return thread.last_request == Kind::direct ? Wait::direct : Wait::lookups;
  }
  if (event.cause == Cause::write) return Wait::writes;
  if (event.cause == Cause::fault) return Wait::mappings;
  if (thread.has_inserted) return Wait::reads;
  if (event.cause != Cause::read) return Wait::lookups;
  return thread.last_request == Kind::direct ? Wait::direct : Wait::reads;
}

/// Returns the thread's time since its last event, up to the end of this one.
TimeProfile Profiler::close_gap(const Observation& event, Thread& thread) {
  // In a longer gap the thread may have slept, and its processor time is exact enough to tell.
  constexpr Nanos kShortGap = kMillisecond;
  const bool sleeps = event.kind == Observation::Kind::wait;
  const Nanos end = sleeps ? event.done_at : event.time;
  const Nanos before = std::exchange(thread.time, end);
  const Nanos used = event.processor_time - std::exchange(thread.processor_time, event.processor_time);
  const bool sampled = std::exchange(thread.losses, losses_) == losses_ || before == 0;
  const Nanos gap = before == 0 ? 0 : std::max<Nanos>(event.time - before, 0);
  const Nanos processor = before == 0 ? 0 : std::max<Nanos>(used, 0);
  const Nanos awake = gap <= kShortGap || !sampled ? gap : std::min(gap, processor);

  TimeProfile spent{.working = end - event.time, .sleeps = sleeps ? 1U : 0};
  (sampled ? spent.working : spent.unsampled) += awake;
  spent.wall = std::clamp<Nanos>(end - working_until_, 0, spent.working + spent.unsampled);
  working_until_ = std::max(working_until_, end);
  if (sampled) spent.processor = processor;
  if (sampled && thread.began_at != 0)
    spent.setup = std::clamp<Nanos>((sleeps ? event.time : thread.last_at) - thread.began_at, 0, awake);
  spent.waits[static_cast<size_t>(kind_of(event, thread))] = spent.setup + end - event.time;
  thread.began_at = 0;
  thread.has_inserted = false;
  return spent;
}

void Profiler::on_read(const Observation& read, bool hit, Thread& thread, TimeProfile& spent) {
  // After so many hits, the model rests until the device is needed again.
  constexpr uint64_t kMostHitsModelled = 4096;
  if (read.pages.count == 0) return;
  const PageRun pages = read.page_ids();
  const bool goes_on = std::exchange(thread.read, pages).end() == pages.first;
  const bool may_miss = !hit || (read.kind == Observation::Kind::fault && !read.window);
  thread.from_start = index_of(pages.first) == 0 || (thread.from_start && goes_on);
  hits_in_a_row_ = may_miss ? 0 : hits_in_a_row_ + 1;
  // Steering takes a small file that is read from its start for one request.
  if (!thread.from_start || !goes_on || index_of(pages.end()) > advisor::kLargestRequest)
    thread.foreseen =
        !read.window && hits_in_a_row_ < kMostHitsModelled && prefetch_.foresaw(pages, read.process);
  if (const Nanos waited = std::exchange(thread.unclassified, 0); thread.foreseen)
    spent.predictable += waited;
  sample(read, hit, spent);
}

void Profiler::sample(const Observation& read, bool hit, TimeProfile& spent) {
  if (read.kind != Observation::Kind::read || read.length > kLargestCheapCopy) return;
  if (small_reads_.size() < kPagesInHotSet) small_reads_.emplace_back();
  small_reads_[sampled_++ % kPagesInHotSet] = {read.file, static_cast<uint32_t>(read.length), read.offset};
  if (!read.pread) return;
  const bool recent = recent_pages_.see(read.page_ids().first);
  spent.small_preads = 1;
  spent.hot_preads = recent && hit ? 1 : 0;
}

void Profiler::add(Nanos time, const TimeProfile& spent) {
  constexpr Nanos kMostSpans = 128;
  total_.add(spent);
  if (timeline_.empty()) started_at_ = time;
  for (; time - started_at_ >= kMostSpans * span_; span_ *= 2) {
    std::vector<TimeProfile> halved((timeline_.size() + 1) / 2);
    for (size_t i = 0; i < timeline_.size(); ++i) halved[i / 2].add(timeline_[i]);
    timeline_ = std::move(halved);
  }
  const auto index = static_cast<size_t>(std::max<Nanos>(time - started_at_, 0) / span_);
  if (index >= timeline_.size()) timeline_.resize(index + 1);
  timeline_[index].add(spent);
}

}  // namespace pagecast
