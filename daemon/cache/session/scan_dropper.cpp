#include "cache/session/scan_dropper.hpp"

#include <algorithm>

namespace pagecast {

bool ScanDropper::admit(const std::optional<MemoryCgroup>& limited) {
  if (!limited) return false;
  const Nanos time = coarse_now();
  if (limited->directory() != cgroup_) {
    if (memory_ && time - now_ < kSecond) return false;
    cgroup_ = limited->directory();
    memory_ = std::make_unique<MemoryLimit>(limited, protocol::kSteeringPageShift);
    memory_->reclaimer()->set_sees_hits(true);
    spared_ = {};
  }
  now_ = time;
  if (time - surveyed_at_ > 100 * kMillisecond) {
    memory_->survey();
    surveyed_at_ = time;
  }
  return true;
}

void ScanDropper::on_read(protocol::SteeredRead read, SourceId source) {
  constexpr size_t kMostSparedGroups = 65536;
  constexpr uint32_t kLargestFolio = 512;
  const PageRun pages{std::min<PageId>(read.first, UINT64_MAX - UINT32_MAX),
                      std::min(read.pages, protocol::kMaxDemandPages)};
  Reclaimer& reclaimer = *memory_->reclaimer();
  if (read.in_scan == 0) {
    if (pages.count >= advisor::HotSet::kLongestRead) return;
    if (spared_.groups() > kMostSparedGroups) spared_ = {};
    if (read.stalled != 0) spared_.insert(pages);
    scattered_at_ = now_;
  } else {
    memory_->on_activity(now_);
    for (PageId first = pages.first, end = first; first < pages.end(); first = ++end) {
      while (end < pages.end() && !spared_.contains(end)) ++end;
      if (const PageRun run{first, end - first}; !reclaimer.holds(run))
        reclaimer.on_insert(run, false, kLargestFolio);
    }
  }
  if (pages.count > 0) reclaimer.on_read(pages, source);
}

bool ScanDropper::advise(protocol::Channel& channel) {
  const bool wants_drops = memory_->wants_drops(now_);
  // Relaxed: it orders nothing.
  channel.wants_scans.store((wants_drops || memory_->is_short()) && now_ - scattered_at_ < 5 * kSecond,
                            std::memory_order_relaxed);
  if (!wants_drops) return false;
  if (channel.drops.backlog() == 0) memory_->on_settled(UINT64_MAX);
  std::vector<Reclaimer::Victim> victims;
  memory_->choose(now_, victims);
  for (const Reclaimer::Victim& victim : victims) {
    if (channel.drops.backlog() < channel.drops.items.size()) channel.drops.push(victim.pages);
  }
  return true;
}

}  // namespace pagecast
