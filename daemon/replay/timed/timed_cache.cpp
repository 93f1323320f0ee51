#include "replay/timed/timed_cache.hpp"

#include <utility>

#include "cache/prefetch_limits.hpp"
#include "policy/hinted_sequence.hpp"
#include "replay/predictions.hpp"

namespace pagecast {
namespace {

/// Writes come from a source of their own, so that they do not stray from the hinted sequence of reads.
constexpr SourceId kWriter = 1;

}  // namespace

TimedCache::TimedCache(Policy policy, uint32_t cache_pages, const Timing& timing, const Volumes& volumes)
    : SimulatedCache(std::move(policy), cache_pages),
      volumes_(volumes),
      device_(timing, counts_, [this] { on_reads_done(); }) {
  update_lead();
}

void TimedCache::announce(std::span<const Step> steps) {
  std::vector<PageRun> reads;
  for (const Step& step : steps) {
    if (step.write == 0) reads.push_back({step.page, 1});
  }
  engine_.sequence(0).append(reads);
  announced_ = true;
}

void TimedCache::play_stretch(std::span<const Step> steps, const Predictions* predictions) {
  grow(steps.size() + engine_.reach());
  read_of_.resize(engine_.capacity());
  for (size_t i = 0; i < steps.size(); ++i) {
    preload(steps, i);
    const Step step = steps[i];
    Access access = step.access();
    if (step.write != 0 && announced_) access.source = kWriter;
    if (predictions != nullptr) access.hint = predictions->at(engine_.now());
    const Engine::Outcome outcome = engine_.access(access);
    assert(outcome.frame != kNoFrame);
    stalled_ |= !outcome.hit;
    counts_.misses += outcome.hit ? 0 : 1;
    counts_.prefetch_used += outcome.first_use ? 1 : 0;
    if (step.write != 0) {
      dirty_[outcome.frame] = true;
    } else if (outcome.first_use) {
      awaited_ = std::max(awaited_, read_of_[outcome.frame]);
    }
    if (step.place + 1 == step.request_pages) end_request(step);
  }
}

void TimedCache::end_request(const Step& last) {
  counts_.stalled_requests += std::exchange(stalled_, false) ? 1 : 0;
  if (last.write == 0) {
    run_ahead();
  } else {
    prefetch_waits_ = false;
  }
  device_.wait_for(awaited_);
  device_.end_request(last.request_pages);
}

void TimedCache::run_ahead() {
  if (engine_.swaps() > 0) {
    update_lead();
    prefetch_waits_ = false;
    engine_.prefetch();
  }
  if (!staged_.empty()) start_reads();
}

void TimedCache::update_lead() {
  pacer_.observe(engine_.now(), device_.now());
  engine_.set_lead(prefetch_limits::usable_lead(pacer_.lead(device_.latency()), engine_.potential(),
                                                device_.page_shift()));
}

void TimedCache::start_reads() {
  if (staged_runs_ > 1) std::ranges::sort(staged_, {}, &Staged::page);
  const uint64_t largest = std::max<uint64_t>(prefetch_limits::kLargestRead >> device_.page_shift(), 1);
  for (std::span<const Staged> rest = staged_; !rest.empty();) {
    PageRun pages{rest[0].page, 1};
    while (pages.count < std::min(largest, rest.size()) && rest[pages.count].page == pages.end())
      ++pages.count;
    const ReadId read = device_.read(pages);
    for (const Staged& page : rest.first(pages.count)) {
      if (page.demanded) awaited_ = read;
      if (page.held == kNoFrame) continue;
      read_of_[page.held] = read;
      filling_.push_back(page.held);
    }
    rest = rest.subspan(pages.count);
  }
  staged_.clear();
  staged_runs_ = 0;
}

void TimedCache::on_reads_done() {
  for (; !filling_.empty() && read_of_[filling_.front()] <= device_.done(); filling_.pop_front())
    engine_.release(filling_.front());
  if (prefetch_waits_) run_ahead();
}

bool TimedCache::admit_prefetch() {
  const uint64_t fills = filling_.size() + staged_.size();
  const bool has_room = fills < engine_.potential() / 4 &&
                        device_.reads_under_way() + staged_runs_ < prefetch_limits::kReads &&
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
