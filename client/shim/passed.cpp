#include "shim/passed.hpp"

#include <cassert>
#include <utility>

#include "common/hash.hpp"
#include "common/hot_set.hpp"
#include "shim/loops.hpp"
#include "shim/managed.hpp"
#include "shim/process.hpp"
#include "shim/steered.hpp"

namespace pagecast::shim::passed {
namespace {

/// Timed reads without a stall after which a descriptor is only sampled: a new one, one that has fallen, and
/// one that has stalled.
constexpr uint32_t kFirstLooks = 2;
constexpr uint32_t kWatchAfterAFall = 16;
constexpr uint32_t kWatchAfterAStall = 256;
/// A scan stalls once for each window of readahead, which can be many megabytes.
constexpr uint64_t kBytesBetweenAScansStalls = 32 << 20;
constexpr uint32_t kStallsToSteer = 8;

/// Tags of the pages of recent samples.
constinit std::array<Racy<uint16_t>, kPagesInHotSet> sampled_pages{};
PAGECAST_THREAD_LOCAL uint64_t last_sampled_offset = 0;
PAGECAST_THREAD_LOCAL Nanos false_alarms_paid_at = 0;
PAGECAST_THREAD_LOCAL Nanos last_timed_at = 0;
PAGECAST_THREAD_LOCAL uint64_t bytes_since_gap = 0;

/// Records a sample. Returns true at the end of a window in which half of the samples were of pages that had
/// been sampled before, at a pace that makes system calls a good part of the program's time.
bool sample_for_rereads(const Descriptor& descriptor, const TimedRead& read) {
  constexpr uint32_t kWindow = 1024;
  constexpr uint32_t kFewestSamples = kReadsToFindHotSet / kSampleEvery;
  constexpr Nanos kLongestWindow = kLongestGapInHotSet * kWindow * kSampleEvery;
  constexpr uint64_t kPage = 4096;
  // A read at the descriptor's own offset needs system calls even when it is served.
  if (read.offset == kOwnOffset || read.length > kLargestCheapCopy) return false;
  Evidence::Passed& seen = descriptor.evidence().passed;
  const auto offset = static_cast<uint64_t>(read.offset);
  const bool goes_on_in_page = offset > last_sampled_offset && offset / kPage == last_sampled_offset / kPage;
  last_sampled_offset = offset;
  const uint64_t hash = mix(combine(0, descriptor.fd, offset / kPage));
  Racy<uint16_t>& entry = sampled_pages[hash % sampled_pages.size()];
  const auto tag = static_cast<uint16_t>(hash >> 48);
  if (entry == tag && !goes_on_in_page) seen.rereads.add();
  entry = tag;
  if (seen.samples.add() % kWindow != 0) return false;
  const bool hot = seen.samples >= kFewestSamples && 2 * seen.rereads >= kWindow &&
                   read.ended_at - seen.samples_since < kLongestWindow;
  seen.rereads = 0;
  seen.samples_since = read.ended_at;
  return hot;
}

/// A scan in small reads stalls once in thousands of them, which a sample would seldom be. So a long gap
/// between two samples is looked into as well, once in a few megabytes. This records the sample, and returns
/// whether it is time for that.
bool track_gaps(const TimedRead& read) {
  constexpr Nanos kLongGap = 300 * kMicrosecond;
  constexpr uint64_t kLargestSmallRead = 16 << 10;
  constexpr uint64_t kBytesBetweenLooks = 2 << 20;
  const Nanos gap = read.ended_at - std::exchange(last_timed_at, read.ended_at);
  if (read.length > kLargestSmallRead) return false;
  bytes_since_gap += read.length * kSampleEvery;
  if (gap < kLongGap || bytes_since_gap < kBytesBetweenLooks) return false;
  bytes_since_gap = 0;
  return true;
}

/// Returns what the device has read for this thread if the read stalled, and otherwise 0. A read is also slow
/// when the thread loses its processor, its buffer is new memory or a tracer stops it. So the kernel is
/// asked, but only now and then once the answer has often been no.
uint64_t measure_stall(Descriptor& descriptor, const TimedRead& read) {
  constexpr Nanos kFalseAlarmEvery = 10 * kMillisecond;
  constexpr int kFalseAlarmsAtOnce = 64;
  const bool has_stalled = descriptor.level() == Level::watched && descriptor.evidence().passed.watch_for > 0;
  const bool may_ask =
      has_stalled || false_alarms_paid_at <= read.ended_at + kFalseAlarmsAtOnce * kFalseAlarmEvery;
  const bool after_gap = descriptor.level() == Level::sampled && track_gaps(read);
  if (!(read.slow() || after_gap) || !may_ask) return 0;
  const Facts::Kind kind = descriptor.facts().kind;
  if (kind == Facts::Kind::unknown && !descriptor.examine()) return 0;
  const uint64_t fetched = process::take_thread_device_bytes();
  if (fetched == 0 && !has_stalled)
    false_alarms_paid_at = std::max(false_alarms_paid_at, read.ended_at) + kFalseAlarmEvery;
  return fetched > 0 && (kind != Facts::Kind::presumed_file || descriptor.examine()) ? fetched : 0;
}

void on_stall(Descriptor descriptor, const TimedRead& read, uint64_t fetched, bool continues) {
  Evidence& evidence = descriptor.evidence();
  Evidence::Passed& seen = evidence.passed;
  // A sample cannot tell what the read before it was.
  const bool maybe_continues = continues || descriptor.level() != Level::watched;
  if (descriptor.level() != Level::watched && !descriptor.move_to(Level::watched)) return;
  seen.quiet_reads = 0;
  seen.watch_for =
      static_cast<uint32_t>(maybe_continues ? std::clamp<uint64_t>(kBytesBetweenAScansStalls / read.length,
                                                                   kWatchAfterAStall, Evidence::kLongestWatch)
                                            : kWatchAfterAStall);

  const loops::Finding found = loops::on_stall(descriptor, read, fetched, maybe_continues);
  if (found.is_managed) return;
  if (!evidence.asked_if_held && managed::rise_if_held(descriptor, read)) return;
  if (steered::wants_loop(found.loop_bytes)) return steered::rise(descriptor, found.loop_bytes);
  if (maybe_continues ? steered::wants_scans(read.ended_at) : seen.scattered_stalls.add() >= kStallsToSteer)
    steered::rise(descriptor);
}

}  // namespace

void on_read(Descriptor descriptor, TimedRead read) {
  assert(process::Entry::is_held() && descriptor.level() <= Level::watched);
  Evidence::Passed& seen = descriptor.evidence().passed;
  const uint64_t fetched = measure_stall(descriptor, read);
  if (descriptor.level() == Level::ignored) return;
  if (fetched == 0 && descriptor.level() == Level::fresh) {
    if (seen.quiet_reads.add() >= kFirstLooks) descriptor.move_to(Level::sampled);
    return;
  }
  if (fetched == 0 && descriptor.level() == Level::sampled) {
    const uint64_t largest_set = sampled_pages.size() << protocol::kSteeringPageShift;
    if (sample_for_rereads(descriptor, read) && managed::may_rise(descriptor, Purpose::rereads, largest_set))
      managed::rise(descriptor, Purpose::rereads);
    return;
  }

  if (read.offset == kOwnOffset) {
    read.offset = fetched > 0 ? offset_of(descriptor.fd) - static_cast<off_t>(read.length)
                              : static_cast<off_t>(seen.position - 1);
    seen.position = read.offset < 0 ? 0 : read.offset + read.length + 1;
  }
  const bool continues = read.offset >= 0 && descriptor.evidence().runs.extend(read.offset, read.length) > 0;
  if (fetched > 0 && read.offset >= 0) {
    on_stall(descriptor, read, fetched, continues);
  } else if (continues && loops::on_read(descriptor, read)) {
    return;
  } else if (seen.quiet_reads.add() >= kWatchAfterAFall + seen.watch_for) {
    seen.scattered_stalls = 0;
    seen.position = 0;
    descriptor.move_to(Level::sampled);
  }
}

}  // namespace pagecast::shim::passed
