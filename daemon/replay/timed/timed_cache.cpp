#include "replay/timed/timed_cache.hpp"

#include "cache/prefetch_limits.hpp"
#include "policy/hinted_sequence.hpp"
#include "replay/predictions.hpp"

namespace pagecast {
namespace {

/// Writes come from a source of their own, so that they do not stray from the hinted sequence of reads.
constexpr SourceId kWriter = 1;

}  // namespace

TimedCache::TimedCache(Policy policy, uint32_t cache_pages, const Timing& timing)
    : SimulatedCache(std::move(policy), cache_pages), device_(timing, counts_) {
  engine_.set_lead(prefetch_limits::usable_lead(pacer_.lead(0), cache_pages, timing.page_shift));
}

void TimedCache::announce(std::span<const Step> steps) {
  std::vector<PageRun> reads;
  for (const Step& step : steps) {
    if (step.write == 0) reads.push_back({step.page, 1});
  }
  engine_.sequence(0).append(reads);
}

void TimedCache::play_stretch(std::span<const Step> steps, const Predictions* predictions) {
  grow(steps.size() + engine_.reach());
  arrivals_.resize(engine_.capacity());
  for (size_t i = 0; i < steps.size(); ++i) {
    preload(steps, i);
    const Step step = steps[i];
    Access access = step.access();
    if (step.write != 0) access.source = kWriter;
    if (predictions != nullptr) access.hint = predictions->at(engine_.now());
    const Engine::Outcome outcome = engine_.access(access);
    assert(outcome.frame != kNoFrame);
    stalled_ |= !outcome.hit;
    counts_.misses += outcome.hit ? 0 : 1;
    counts_.prefetch_used += outcome.first_use ? 1 : 0;
    if (step.write != 0) {
      dirty_[outcome.frame] = true;
    } else if (outcome.first_use) {
      request_ready_ = std::max(request_ready_, arrivals_[outcome.frame]);
    }
    if (step.place + 1 == step.request_pages) end_request(step);
  }
}

void TimedCache::end_request(const Step& last) {
  counts_.stalled_requests += std::exchange(stalled_, false) ? 1 : 0;
  if (last.write == 0) {
    run_ahead(device_.now());
  } else {
    prefetch_waits_ = false;
  }
  while (!reads_.empty() && reads_.front().end <= request_ready_) device_.wait_until(complete_batch());
  device_.end_request(last.request_pages);
  while (!reads_.empty() && batch_end() <= device_.now()) complete_batch();
}

void TimedCache::run_ahead(Nanos time) {
  if (engine_.swaps() > 0) {
    pacer_.observe(engine_.now(), time);
    engine_.set_lead(
        prefetch_limits::usable_lead(pacer_.lead(latency_), engine_.potential(), device_.page_shift()));
    prefetch_waits_ = false;
    engine_.prefetch();
  }
  if (!staged_.empty()) start_reads(time);
}

void TimedCache::start_reads(Nanos time) {
  if (staged_runs_ > 1) std::ranges::sort(staged_, {}, &Fill::page);
  const uint64_t largest = std::max<uint64_t>(prefetch_limits::kLargestRead >> device_.page_shift(), 1);
  for (std::span<const Fill> rest = staged_; !rest.empty();) {
    PageRun pages{rest[0].page, 1};
    while (pages.count < std::min(largest, rest.size()) && rest[pages.count].page == pages.end())
      ++pages.count;
    DeviceRead read{.start = time, .end = device_.read(pages, time)};
    for (const Fill& fill : rest.first(pages.count)) {
      if (fill.demanded) request_ready_ = read.end;
      if (fill.frame == kNoFrame) continue;
      arrivals_[fill.frame] = read.end;
      filling_.push_back(fill.frame);
      ++read.pages;
    }
    reads_.push_back(read);
    rest = rest.subspan(pages.count);
  }
  staged_.clear();
  staged_runs_ = 0;
}

Nanos TimedCache::batch_end() {
  assert(!reads_.empty());
  if (batch_ == 0) batch_ = device_.model().batches ? reads_.size() : 1;
  return reads_[batch_ - 1].end;
}

Nanos TimedCache::complete_batch() {
  const Nanos time = batch_end();
  for (; batch_ > 0; --batch_, reads_.pop_front()) {
    const DeviceRead& read = reads_.front();
    latency_ += (time - read.start - latency_) / 16;
    for (uint64_t i = 0; i < read.pages; ++i, filling_.pop_front()) engine_.release(filling_.front());
  }
  if (prefetch_waits_) run_ahead(time);
  return time;
}

bool TimedCache::admit_prefetch() {
  const uint64_t fills = filling_.size() + staged_.size();
  const bool has_room = fills < engine_.potential() / 4 &&
                        reads_.size() + staged_runs_ < prefetch_limits::kReads &&
                        fills << device_.page_shift() < prefetch_limits::kBytes;
  prefetch_waits_ |= !has_room;
  return has_room;
}

void TimedCache::fetch(FrameId frame, const Access& access) {
  SimulatedCache::fetch(frame, access);
  if (access.write) return;
  // Only prefetches could take the frame of a missed page before it is used. The daemon cuts a large request
  // into pieces so that it never holds every frame.
  const bool held = access.prefetch || (engine_.swaps() > 0 && staged_.size() < engine_.potential() / 4);
  if (held) engine_.hold(frame);
  if (staged_.empty() || staged_.back().page + 1 != access.page) ++staged_runs_;
  staged_.push_back({access.page, held ? frame : kNoFrame, !access.prefetch});
}

}  // namespace pagecast
