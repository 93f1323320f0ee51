#include "replay/timed/timed_cache.hpp"

#include <utility>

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
      device_(timing, counts_, [this] { on_reads_done(); }),
      pacer_(timing.page_shift) {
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
    } else if (outcome.first_use && read_of_[outcome.frame] == kWaiting) {
      needed_.push_back(step.page);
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
  start_reads();
}

void TimedCache::update_lead() {
  lead_.observe(device_.now(), engine_.now(), pacer_.meter().horizon());
  engine_.set_lead(pacer_.lead_for(lead_, engine_.potential(), announced_));
}

void TimedCache::start_reads() {
  // A page is there twice if a request that is larger than the cache has pushed it out.
  std::ranges::sort(staged_);
  for (auto page = staged_.begin(); page != staged_.end();) {
    PageRun pages{*page, 0};
    for (; page != staged_.end() && *page <= pages.end() && *page - pages.first < pacer_.longest_read();
         ++page)
      pages.count = *page + 1 - pages.first;
    pacer_.add(pages);
  }
  staged_.clear();
  for (const PageId page : needed_) {
    if (const auto read = pacer_.start_now({page, 1}, device_.now())) awaited_ = start(*read);
  }
  needed_.clear();
  while (const auto read = pacer_.start_next(device_.now())) start(*read);
}

ReadId TimedCache::start(const advisor::Pacer::Started& read) {
  const ReadId id = device_.read(read.pages);
  reading_.push_back(read);
  for (PageId page = read.pages.first; held_ > 0 && page < read.pages.end(); ++page) {
    const FrameId frame = engine_.find(page);
    if (frame != kNoFrame && read_of_[frame] == kWaiting) read_of_[frame] = id;
  }
  return id;
}

void TimedCache::on_reads_done() {
  for (; reading_.size() > device_.reads_under_way(); reading_.pop_front()) {
    const advisor::Pacer::Started& read = reading_.front();
    pacer_.on_end(read, device_.now());
    for (PageId page = read.pages.first; held_ > 0 && page < read.pages.end(); ++page) {
      const FrameId frame = engine_.find(page);
      if (frame == kNoFrame || read_of_[frame] == 0 || read_of_[frame] > device_.done()) continue;
      read_of_[frame] = 0;
      engine_.release(frame);
      --held_;
    }
  }
  if (prefetch_waits_) {
    run_ahead();
  } else {
    start_reads();
  }
}

bool TimedCache::admit_prefetch() {
  const bool has_room =
      held_ < engine_.potential() / 4 && held_ << device_.page_shift() < advisor::kMostBytesAhead;
  prefetch_waits_ |= !has_room;
  return has_room;
}

void TimedCache::fetch(FrameId frame, const Access& access) {
  SimulatedCache::fetch(frame, access);
  if (access.write) return;
  // Only prefetches could take the frame of a missed page before it is used. The daemon cuts a large request
  // into pieces so that it never holds every frame.
  if (access.prefetch || (engine_.swaps() > 0 && staged_.size() < engine_.potential() / 4)) {
    engine_.hold(frame);
    read_of_[frame] = kWaiting;
    ++held_;
  }
  staged_.push_back(access.page);
  if (!access.prefetch) needed_.push_back(access.page);
}

}  // namespace pagecast
