#include "steer/steering.hpp"

#include <fcntl.h>

#include <algorithm>

#include "policy/registry.hpp"

namespace pagecast {
namespace {

using Kind = Observation::Kind;

/// Accesses that pass during one pause and one read, at a fast device's pace.
constexpr uint32_t kLead = 512;
constexpr Nanos kShortPause = 250 * kMicrosecond;
/// The probes cost a cached read a fifth of its speed, so they are off while nothing misses.
constexpr Nanos kRestAfter = 100 * kMillisecond;
/// The kernel's own readahead takes over a run of so many pages, and does better.
constexpr uint64_t kKernelsRun = 16;
constexpr uint64_t kLongestRequest = 256;

uint32_t frames_for(uint64_t memory, uint32_t page_shift) {
  return static_cast<uint32_t>(std::clamp<uint64_t>(memory >> page_shift, 1024, 1 << 20));
}

}  // namespace

Steering::Steering(Capture& capture, uint64_t memory, bool may_rest)
    : capture_(capture),
      engine_(make_policy({"lru", "streams"}), *this, frames_for(memory, capture.page_shift())),
      advised_(engine_.capacity()),
      may_rest_(may_rest) {
  engine_.set_lead(kLead);
}

bool Steering::exists(PageId page) const { return file_of(page) < capture_.info().volumes.size(); }

void Steering::fetch(FrameId /*frame*/, const Access& access) { batch_.add(access); }

void Steering::evict(FrameId frame, PageId /*page*/, bool /*wasted*/, SourceId /*source*/) {
  counts_.evicted += advised_[frame] ? 1 : 0;
  advised_[frame] = false;
}

void Steering::observe(std::span<const Observation> batch) {
  bool missed = false;
  for (const Observation& seen : batch) {
    if (seen.file == kNoVolume) continue;
    const PageRun pages = seen.page_ids();
    if (seen.kind == Kind::remove) {
      for (PageId page = pages.first; page < pages.end(); ++page) {
        if (const FrameId frame = engine_.find(page); frame != kNoFrame) engine_.drop(frame);
      }
    } else if (seen.kind == Kind::insert) {
      missed = true;
    } else if ((seen.kind == Kind::read || seen.kind == Kind::fault) && pages.count > 0) {
      on_request(seen);
    }
  }
  advise();
  files_.forget_if_old();
  rest_or_wake(missed);
}

bool Steering::is_sequential(const Observation& request) {
  const PageRun pages = request.page_ids();
  PageRun& run = runs_[mix(combine(0, request.thread, request.file)) % runs_.size()];
  const bool goes_on = pages.first == run.end();
  const bool established = goes_on && run.count >= kKernelsRun;
  run = goes_on ? PageRun{run.first, run.count + pages.count} : pages;
  return established;
}

void Steering::on_request(const Observation& request) {
  const PageRun pages = request.page_ids();
  counts_.accesses += pages.count;
  const bool left_alone = is_sequential(request) || pages.count > kLongestRequest;
  for (uint32_t place = 0; place < pages.count; ++place) {
    const PageId page = pages.first + place;
    const FrameId frame = left_alone ? engine_.find(page)
                                     : engine_
                                           .access({.page = page,
                                                    .source = request.process,
                                                    .place = place,
                                                    .request_pages = static_cast<uint32_t>(pages.count)})
                                           .frame;
    if (frame == kNoFrame || !advised_[frame]) continue;
    advised_[frame] = false;
    ++counts_.used;
    paid_at_ = looked_at_;
  }
  if (!left_alone) engine_.prefetch();
}

void Steering::advise() {
  const uint32_t shift = capture_.page_shift();
  batch_.flush(engine_, [&](PageRun run, SourceId process) {
    const FileId volume = file_of(run.first);
    const auto file = files_.open(process, volume, capture_.info().volumes[volume]).file;
    if (!file || posix_fadvise(file->get(), static_cast<off_t>(index_of(run.first) << shift),
                               static_cast<off_t>(run.count << shift), POSIX_FADV_WILLNEED) != 0) {
      return;
    }
    for (PageId page = run.first; page < run.end(); ++page) advised_[engine_.find(page)] = true;
    counts_.fetched += run.count;
    paid_at_ = looked_at_;
  });
}

void Steering::rest_or_wake(bool missed) {
  const Nanos time = now();
  if (resting_) counts_.resting += time - looked_at_;
  looked_at_ = time;
  if (missed) missed_at_ = time;
  const bool rest = may_rest_ && time - std::max(missed_at_, paid_at_) > kRestAfter;
  if (std::exchange(resting_, rest) != rest) capture_.pause_requests(rest);
}

Nanos Steering::pause() const {
  return looked_at_ - paid_at_ < kRestAfter ? kShortPause : Capture::kPollEvery;
}

}  // namespace pagecast
