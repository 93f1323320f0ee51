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

/// A forward run of so many bytes is a scan, which the kernel's readahead does best. Where readahead is being
/// wasted, it takes more to be sure.
constexpr uint64_t kScan = 64 << 10;
constexpr uint64_t kScanDespiteWaste = 1 << 20;
/// After so much of one, there is nothing left to steer.
constexpr uint64_t kLongScan = 16 << 20;
/// Larger reads keep the device busy by themselves.
constexpr uint64_t kLargestRequest = 256;

/// The thread's reads that the daemon has yet to hear of. While it predicts nothing they go in batches, since
/// each visit to the session's memory costs a read about 3%.
struct Unreported {
  std::array<protocol::SteeredRead, 32> reads;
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
  const std::span reads(unreported.reads.data(), std::exchange(unreported.count, 0));
  const SessionUse session;
  unreported.steering_idle = session && session->channel().steering_idle;
  unreported.due_at = read.ended_at + 10 * kMillisecond;
  if (!session) return false;
  memory_limit = session->channel().memory;
  if (session->channel().wants_scans) scans_wanted_until = read.ended_at + kSecond;
  advice::drop_what_is_due(session);
  // Readahead might have done as well for a forward run.
  if (advice::take_fetched(*session, page) && !read.slow() && !continues) counts::add_avoided_stall(session);
  advice::report(session, reads, descriptor);
  descriptor.evidence().steered.fetched_bytes.add(advice::give_if_due(session, read.slow()));
  counts::tell_daemon(session);
  return true;
}

/// Compares what the device reads with what the program could want of it, during one stretch of stalls in
/// four, since each look is a system call.
void measure_readahead(const Descriptor& descriptor, const TimedRead& read, bool continues) {
  constexpr uint32_t kStretch = 32;
  // One unlucky stretch is no evidence.
  constexpr uint64_t kMostExcess = 1 << 20;
  Evidence::Steered& seen = descriptor.evidence().steered;
  if (read.slow() || continues)
    seen.wanted_bytes.add(pages_touched(read.offset, read.length, kSteeringPageShift).count
                          << kSteeringPageShift);
  if (!read.slow() || seen.wastes_readahead) return;
  const uint32_t place = seen.stalls.add() % (4 * kStretch);
  if (place == 0 || place > kStretch) return;
  seen.fetched_bytes.add(process::take_thread_device_bytes());
  if (place == 1) seen.fetched_bytes = seen.wanted_bytes = 0;
  const uint64_t size = descriptor.facts().size;
  // While all fits in memory, a page that was read ahead keeps until the program comes to it.
  if (place < kStretch || memory_limit == 0 || size + process::device_bytes() <= memory_limit / 2) return;
  // The more of the file fits, the likelier it is that such a page still saves a stall later.
  const uint64_t fitting_quarters = std::min<uint64_t>(4 * memory_limit / (size + 1), 4);
  const uint64_t fetched = seen.excess_bytes + seen.fetched_bytes;
  seen.excess_bytes = fetched - std::min(fetched, (2 + fitting_quarters) * seen.wanted_bytes);
  seen.wastes_readahead = seen.excess_bytes > kMostExcess;
}

}  // namespace

void rise(Descriptor descriptor) {
  assert(process::Entry::is_held());
  if (ensure_session() != Reason::none || !descriptor.examine_fully()) return;
  const managed::FileStatus status = managed::status_by_rules(descriptor);
  if (status.excluded) {
    descriptor.move_to(Level::ignored);
    return;
  }
  descriptor.evidence().steered = {};
  descriptor.evidence().steered.prefetches = status.prefetched;
  descriptor.move_to(Level::steered);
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
  const bool scan = run >= (seen.wastes_readahead ? kScanDespiteWaste : kScan);
  measure_readahead(descriptor, read, run > 0);
  descriptor.set_readahead(scan || !seen.wastes_readahead);

  PageRun pages = pages_touched(read.offset, read.length, kSteeringPageShift);
  pages.first = page_id(descriptor.facts().steering_id(), pages.first);
  const bool same_page =
      std::exchange(unreported.last_page, pages.end() - 1) == pages.first && pages.count == 1;
  const bool reports_scan = scan && wants_scans(read.ended_at);
  if (reports_scan) {
    // The daemon takes no larger request.
    for (PageRun rest = pages; rest.count > 0 && unreported.count < unreported.reads.size();) {
      const uint64_t part = std::min(rest.count, kLargestRequest);
      unreported.reads[unreported.count++] = {
          .first = rest.first, .pages = static_cast<uint32_t>(part), .in_scan = 1};
      rest = {rest.first + part, rest.count - part};
    }
  } else if (seen.prefetches && !scan && !same_page && pages.count <= kLargestRequest &&
             unreported.count < unreported.reads.size()) {
    unreported.reads[unreported.count++] = {pages.first, static_cast<uint32_t>(pages.count), read.slow()};
  }
  // A slow reader must be heard of before the daemon takes it to be idle.
  const bool can_wait = unreported.steering_idle && unreported.count < unreported.reads.size() &&
                        read.ended_at < unreported.due_at;
  if (!can_wait && !visit_session(descriptor, read, pages.first, run > 0)) return fall(descriptor);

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
