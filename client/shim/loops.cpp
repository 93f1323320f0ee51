#include "shim/loops.hpp"

#include "common/prefetch_room.hpp"
#include "shim/managed.hpp"
#include "shim/process.hpp"
#include "shim/session.hpp"

namespace pagecast::shim::loops {
namespace {

using protocol::RunState;

constexpr uint64_t kShortestScan = 16 << 20;

constinit std::array<RunState::Scan, RunState::kScans> own_scans{};

uint64_t key_of(const Descriptor& descriptor) {
  return protocol::hash_of_file(descriptor.facts().device, descriptor.facts().inode);
}

/// It may be another file's. Races on it cost only speed.
RunState::Scan& record_for(const Descriptor& descriptor) {
  RunState* run = process::settings.run;
  return (run != nullptr ? run->scans : own_scans)[key_of(descriptor) % RunState::kScans];
}

/// Chooses the stretch to keep, from about where the reader is. False if that cannot be done yet.
bool choose_stretch(Descriptor& descriptor, RunState::Scan& scan, uint64_t offset) {
  if (ensure_session() != protocol::Reason::none) return false;
  const SessionUse session;
  if (!session) return false;
  const protocol::PoolView& pool = session->pool();
  const uint64_t length = scan.to - scan.from;
  const uint64_t cache = uint64_t{pool.header().capacity} << pool.page_shift();
  const uint64_t kept = std::min(length, loop_room(cache));
  if (!pays_to_keep(kept, length)) {
    // Asking again at each stall would mean a search of the process's mappings each time.
    descriptor.evidence().back_off();
    return false;
  }
  scan.kept_from = std::clamp<uint64_t>(offset, scan.from, scan.to - kept);
  scan.kept_to = scan.kept_from + kept;
  scan.passes = 0;
  return true;
}

/// Takes up to so many of the bytes that the scout has had the device supply in the reader's place.
uint64_t take_scouted(RunState::Scan& scan, uint64_t most) {
  uint64_t there = scan.scouted;
  while (there > 0 && !scan.scouted.compare_exchange_weak(there, there - std::min(there, most))) {
  }
  return std::min(there, most);
}

}  // namespace

Finding on_stall(Descriptor& descriptor, const TimedRead& read, uint64_t fetched, bool continues) {
  if (descriptor.facts().size < kShortestScan) return {};
  Evidence::Passed& seen = descriptor.evidence().passed;
  const auto offset = static_cast<uint64_t>(read.offset);
  RunState::Scan& scan = record_for(descriptor);
  const uint64_t gap = offset - seen.scan_to;
  // The device must have supplied a fair part of what lies between two stalls.
  const bool goes_on = seen.scan_since != 0 && continues && offset >= seen.scan_to;
  if (!goes_on || gap > 4 * (fetched + take_scouted(scan, gap))) {
    seen.scan_from = offset;
    seen.scan_since = read.ended_at;
  }
  seen.scan_to = offset + read.length;
  const uint64_t from = seen.scan_from;
  const uint64_t to = seen.scan_to;

  const bool seen_before = scan.file == key_of(descriptor) && scan.since != seen.scan_since;
  const bool repeats = seen_before && std::min<uint64_t>(to, scan.to) >=
                                          std::max<uint64_t>(from, scan.from) + kShortestScan / 2;
  const bool is_kept = seen_before && scan.kept_to != 0;
  if (repeats && !is_kept && !managed::may_rise(descriptor, Purpose::loop, scan.to - scan.from))
    return {.loop_bytes = scan.to - scan.from};
  if (is_kept || (repeats && choose_stretch(descriptor, scan, offset))) {
    // The daemon holds pages of it, but none outside the stretch.
    descriptor.evidence().asked_if_held = true;
    if (offset < scan.kept_from || to >= scan.kept_to) return {};
    descriptor.evidence().managed.kept_from = scan.kept_from;
    descriptor.evidence().managed.kept_to = scan.kept_to;
    return {.is_managed = managed::rise(descriptor, Purpose::loop)};
  }
  if (to - from >= kShortestScan && (!seen_before || to - from > scan.to - scan.from)) {
    scan.kept_to = 0;
    scan.file = key_of(descriptor);
    scan.since = seen.scan_since;
    scan.from = from;
    scan.to = to;
  }
  return {};
}

bool on_read(Descriptor& descriptor, const TimedRead& read) {
  Evidence::Managed& kept = descriptor.evidence().managed;
  const uint64_t end = read.offset + read.length;
  if (end < kept.kept_from || end >= kept.kept_to) return false;
  if (record_for(descriptor).file == key_of(descriptor) && managed::rise(descriptor, Purpose::loop))
    return true;
  kept.kept_to = 0;
  return false;
}

bool end_pass(const Descriptor& descriptor, bool mostly_hits) {
  // The first pass only fills the cache.
  if (record_for(descriptor).passes++ == 0 || mostly_hits) return true;
  forget(descriptor);
  return false;
}

void forget(const Descriptor& descriptor) {
  uint64_t key = key_of(descriptor);
  record_for(descriptor).file.compare_exchange_strong(key, 0);
}

}  // namespace pagecast::shim::loops
