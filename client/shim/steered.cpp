#include "shim/steered.hpp"

#include <algorithm>
#include <cassert>

#include "shim/advice.hpp"
#include "shim/counts.hpp"
#include "shim/managed.hpp"
#include "shim/process.hpp"
#include "shim/session.hpp"

namespace pagecast::shim::steered {
namespace {

using protocol::kSteeringPageShift;
using protocol::Reason;

using protocol::SteeringEvent;

/// The daemon hears of so much of each forward run, which shows it that the run is a scan.
constexpr uint64_t kStartOfScan = (protocol::kSteeringScanPages + 2) << kSteeringPageShift;
/// After so much of one, there is nothing left to steer.
constexpr uint64_t kLongScan = 16 << 20;

/// The thread's reads that the daemon has yet to hear of. While it predicts nothing they go in batches, since
/// each visit to the session's memory costs a read about 3%.
struct Unreported {
  static constexpr size_t kMostReads = 32;

  std::array<SteeringEvent, kMostReads + 1> events;  ///< the last is for advice
  uint64_t fetched_bytes = 0;
  size_t count = 0;
  bool steering_idle = false;
  Nanos due_at = 0;
  PageId last_page = 0;
};
PAGECAST_THREAD_LOCAL Unreported unreported;

/// What the program's cgroup allows, or 0 until the daemon has said.
constinit Racy<uint64_t> memory_limit;
/// Until then, the daemon is taken to want to hear of scans.
constinit Racy<Nanos> scans_wanted_until;

void fall(Descriptor& descriptor) {
  if (!descriptor.move_to(Level::watched)) return;
  descriptor.set_readahead(true);
  descriptor.evidence().passed = {};
}

/// False if the session has ended.
bool visit_session(const Descriptor& descriptor, const TimedRead& read, PageId page, bool continues) {
  size_t count = std::exchange(unreported.count, 0);
  const SessionUse session;
  unreported.steering_idle = session && session->channel().steering_idle;
  unreported.due_at = read.ended_at + 10 * kMillisecond;
  if (!session) return false;
  memory_limit = session->channel().memory;
  if (session->channel().wants_scans) scans_wanted_until = read.ended_at + kSecond;
  descriptor.evidence().steered.wastes_readahead = session->channel().readahead.is_off(file_of(page));
  advice::drop_what_is_due(session);
  // Readahead might have done as well for a forward run.
  if (advice::take_fetched(*session, page) && !read.slow() && !continues) counts::add_avoided_stall(session);
  if (const auto given = advice::give_what_is_due(session, unreported.fetched_bytes))
    unreported.events[count++] = *given;
  advice::report(session, {unreported.events.data(), count}, descriptor);
  counts::tell_daemon(session);
  return true;
}

void add_read(const Descriptor& descriptor, const TimedRead& read, PageRun pages) {
  const uint16_t flags = (read.slow() ? SteeringEvent::slow : 0) |
                         (descriptor.evidence().steered.prefetches ? 0 : SteeringEvent::no_prefetch);
  while (pages.count > 0 && unreported.count < Unreported::kMostReads) {
    const uint64_t part = std::min<uint64_t>(pages.count, protocol::kLargestSteeredRead);
    unreported.events[unreported.count++] = {
        .first = pages.first,
        .time = read.ended_at,
        .took = static_cast<uint32_t>(std::min<Nanos>(read.took, UINT32_MAX)),
        .device = static_cast<uint32_t>(descriptor.facts().device),
        .fetched = static_cast<uint32_t>(std::exchange(unreported.fetched_bytes, 0) >> kSteeringPageShift),
        .pages = static_cast<uint16_t>(part),
        .flags = flags};
    pages = {pages.first + part, pages.count - part};
  }
}

/// Adds a small read of a scan to the one before it. False if the two would be no longer small.
bool extend_last_read(PageRun pages) {
  if (unreported.count == 0) return false;
  SteeringEvent& last = unreported.events[unreported.count - 1];
  if (last.first + last.pages - pages.first > 1 || pages.end() - last.first > protocol::kSteeringScanPages)
    return false;
  last.pages = static_cast<uint16_t>(pages.end() - last.first);
  return true;
}

}  // namespace

void rise(Descriptor descriptor, uint64_t loop_bytes) {
  assert(process::Entry::is_held());
  if (ensure_session() != Reason::none || !descriptor.examine_fully()) return;
  const managed::FileStatus status = managed::status_by_rules(descriptor);
  if (status.excluded) {
    descriptor.move_to(Level::ignored);
    return;
  }
  descriptor.evidence().steered = {};
  descriptor.evidence().steered.prefetches = status.prefetched;
  descriptor.evidence().steered.loop_bytes = loop_bytes;
  descriptor.move_to(Level::steered);
}

bool wants_loop(uint64_t bytes) {
  // Keeping less than a quarter of it saves less than the drops cost on a fast disk.
  return bytes > 0 && (memory_limit == 0 || bytes / 4 <= memory_limit);
}

bool wants_scans(Nanos time) { return time < scans_wanted_until; }

void on_read(Descriptor descriptor, TimedRead read) {
  assert(process::Entry::is_held());
  counts::add_steered(read.length);
  if (read.offset == kOwnOffset) read.offset = offset_of(descriptor.fd) - static_cast<off_t>(read.length);
  if (read.offset < 0 || ((read.offset + read.length) >> kSteeringPageShift) >= kPagesPerFile)
    return fall(descriptor);
  Evidence::Steered& seen = descriptor.evidence().steered;
  const uint64_t run = descriptor.evidence().runs.extend(read.offset, read.length);
  const bool scan = run >= kStartOfScan;
  if (!scan && process::settings.reads != nullptr && process::settings.reads->log_is_right) return;
  // Each look is a system call.
  if (read.slow()) unreported.fetched_bytes += process::take_thread_device_bytes();

  PageRun pages = pages_touched(read.offset, read.length, kSteeringPageShift);
  pages.first = page_id(descriptor.facts().steering_id(), pages.first);
  const bool same_page =
      std::exchange(unreported.last_page, pages.end() - 1) == pages.first && pages.count == 1;
  const bool reports_scan = scan && (wants_loop(seen.loop_bytes) || wants_scans(read.ended_at));
  const bool is_folded = reports_scan && extend_last_read(pages);
  if (reports_scan ? !is_folded : !scan && !same_page) add_read(descriptor, read, pages);
  // A slow reader must be heard of before the daemon takes it to be idle.
  const bool can_wait = (unreported.steering_idle || is_folded) &&
                        unreported.count < Unreported::kMostReads && read.ended_at < unreported.due_at;
  if (!can_wait && !visit_session(descriptor, read, pages.first, run > 0)) return fall(descriptor);
  descriptor.set_readahead(scan || !seen.wastes_readahead);

  // The gain has gone once hardly a read needs the device.
  constexpr uint32_t kWindow = 4096;
  if (read.slow()) seen.needed_device.add();
  if (run >= kLongScan && !reports_scan) return fall(descriptor);
  if (seen.reads.add() % kWindow != 0) return;
  // Some reads are slow for other reasons, and some of the device's work is for other files.
  const uint64_t device_bytes = process::device_bytes();
  const uint64_t pages_fetched = (device_bytes - seen.device_bytes) >> kSteeringPageShift;
  if (std::min<uint64_t>(seen.needed_device, pages_fetched) < kWindow / 256) fall(descriptor);
  seen.device_bytes = device_bytes;
  seen.needed_device = 0;
}

}  // namespace pagecast::shim::steered
