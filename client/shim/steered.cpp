#include "shim/steered.hpp"

#include "shim/counts.hpp"
#include "shim/managed.hpp"
#include "shim/process.hpp"
#include "shim/session.hpp"

namespace pagecast::shim::steered {
namespace {

using protocol::kSteeringPageShift;
using protocol::Reason;
using protocol::Rest;

/// A forward run of so many bytes is a scan, which the kernel's readahead does best. Where readahead is being
/// wasted, it takes more to be sure.
constexpr uint64_t kScan = 64 << 10;
constexpr uint64_t kScanDespiteWaste = 1 << 20;
/// After so much of one, there is nothing left to steer.
constexpr uint64_t kLongScan = 16 << 20;
/// Larger reads keep the device busy by themselves.
constexpr uint64_t kLargestRequest = 256;

/// A device takes requests that come together at a third of the cost of the same ones spread out.
constexpr uint64_t kBurst = 64;
constexpr uint32_t kMostReadsBetweenBursts = 48;

PAGECAST_THREAD_LOCAL uint32_t reads_since_burst = 0;
PAGECAST_THREAD_LOCAL PageId last_page = 0;

FileId id_of(const Facts& facts) { return protocol::steering_id(facts.device, facts.inode); }

Racy<int>& descriptor_for(Session& session, FileId file) {
  auto& table = session.tables().steered_descriptors;
  return table[file % table.size()];
}

Racy<uint32_t>& mark_for(Session& session, PageId page) {
  auto& table = session.tables().fetched_pages;
  return table[(mix(page) >> 32) % table.size()];
}

void fall(Descriptor& descriptor) {
  if (!descriptor.move_to(Level::watched)) return;
  descriptor.set_readahead(true);
  descriptor.evidence().passed = {};
}

void tell_daemon(const SessionUse& session, PageRun pages, bool stalled) {
  auto& ring = session->steered_reads(session.lane());
  const uint64_t backlog = ring.backlog();
  if (backlog >= ring.items.size()) return;
  ring.push({pages.first, static_cast<uint32_t>(pages.count), stalled});
  // Relaxed: advice.
  const bool rests = session->channel().steering_rests.load(std::memory_order_relaxed);
  if (backlog == 0 && !rests) session->wake(Rest::asleep);
  // A dozing daemon would look by itself within a millisecond.
  if (backlog == (rests ? ring.items.size() / 4 : 2 * kBurst) || backlog == ring.items.size() / 2)
    session->wake(Rest::dozing);
}

/// Returns the file's descriptor, with a null slot if it is no longer steered here.
Descriptor advise(Session& session, PageRun pages) {
  const Descriptor target = descriptors::find(descriptor_for(session, file_of(pages.first)), /*make=*/false);
  if (target.slot == nullptr || target.level() != Level::steered ||
      id_of(target.facts()) != file_of(pages.first))
    return {};
  system_call(SYS_fadvise64, target.fd, index_of(pages.first) << kSteeringPageShift,
              pages.count << kSteeringPageShift, POSIX_FADV_WILLNEED);
  return target;
}

/// Gives the kernel the advice that is waiting. Returns what the device had read for this thread before that.
uint64_t give_advice(const SessionUse& session) {
  std::array<PageRun, kBurst> burst;
  const uint64_t earlier = process::look_at_device_bytes().fresh;
  for (int round = 0; round < 2; ++round) {
    const std::span taken = session->channel().advice.take_shared(burst);
    uint64_t asked = 0;
    Descriptor last;
    for (PageRun& pages : taken) {
      const Descriptor target = advise(*session, pages);
      if (target.slot == nullptr) pages.count = 0;
      if (target.slot != nullptr) last = target;
      asked += pages.count;
    }
    if (asked == 0) break;
    const uint64_t fetched = std::min(process::look_at_device_bytes().fresh >> kSteeringPageShift, asked);
    counts::add_advised(session, fetched << kSteeringPageShift);
    last.evidence().steered.needed_device.add(static_cast<uint32_t>(fetched));
    // The kernel tells how many of the pages it lacked, but not which, so that many are marked, evenly.
    uint64_t owed = 0;
    for (const PageRun& pages : taken) {
      for (PageId page = pages.first; page < pages.end(); ++page) {
        owed += fetched;
        if (owed < asked) continue;
        owed -= asked;
        mark_for(*session, page) = tag_of(page);
      }
    }
    if (taken.size() < burst.size()) break;
  }
  return earlier;
}

/// Compares what the device reads with what the program could want of it, during one stretch of stalls in
/// four, since each look is a system call.
void measure_readahead(const Descriptor& descriptor, const SessionUse& session, const TimedRead& read,
                       bool continues) {
  constexpr uint32_t kStretch = 32;
  Evidence::Steered& seen = descriptor.evidence().steered;
  if (read.slow() || continues)
    seen.wanted_bytes.add(pages_touched(read.offset, read.length, kSteeringPageShift).count
                          << kSteeringPageShift);
  if (!read.slow() || seen.wastes_readahead) return;
  const uint32_t place = seen.stalls.add() % (4 * kStretch);
  if (place == 0 || place > kStretch) return;
  const process::DeviceBytes device = process::look_at_device_bytes();
  seen.fetched_bytes = place == 1 ? 0 : seen.fetched_bytes + device.fresh;
  if (place == 1) seen.wanted_bytes = 0;
  // While all fits in memory, a page that was read ahead keeps until the program comes to it.
  const uint64_t memory = session->channel().memory;
  const bool memory_is_short = memory != 0 && descriptor.facts().size + device.total > memory / 2;
  if (place == kStretch)
    seen.wastes_readahead = memory_is_short && seen.fetched_bytes > 2 * seen.wanted_bytes;
}

}  // namespace

void rise(Descriptor descriptor) {
  if (ensure_session() != Reason::none || !descriptor.examine_fully()) return;
  const managed::Standing standing = managed::standing_by_rules(descriptor);
  if (standing.excluded) {
    descriptor.move_to(Level::ignored);
    return;
  }
  descriptor.evidence().steered = {};
  descriptor.evidence().steered.prefetches = standing.prefetched;
  descriptor.move_to(Level::steered);
}

void on_read(Descriptor descriptor, TimedRead read) {
  const SessionUse session;
  if (read.offset == kOwnOffset) read.offset = offset_of(descriptor.fd) - static_cast<off_t>(read.length);
  if (!session || read.offset < 0 || ((read.offset + read.length) >> kSteeringPageShift) >= kPagesPerFile) {
    counts::add_passed(read.length);
    return fall(descriptor);
  }
  Evidence::Steered& seen = descriptor.evidence().steered;
  const uint64_t run = descriptor.evidence().runs.extend(read.offset, read.length);
  const bool scan = run >= (seen.wastes_readahead ? kScanDespiteWaste : kScan);
  measure_readahead(descriptor, session, read, run > 0);
  descriptor.set_readahead(scan || !seen.wastes_readahead);

  const FileId file = id_of(descriptor.facts());
  PageRun pages = pages_touched(read.offset, read.length, kSteeringPageShift);
  pages.first = page_id(file, pages.first);
  Racy<uint32_t>& mark = mark_for(*session, pages.first);
  const bool was_fetched = mark == tag_of(pages.first);
  if (was_fetched) mark = 0;
  // Readahead might have done as well for a forward run.
  counts::add_steered(session, read.length, was_fetched && !read.slow() && run == 0);

  const bool same_page = std::exchange(last_page, pages.end() - 1) == pages.first && pages.count == 1;
  if (seen.prefetches && !scan && !same_page && pages.count <= kLargestRequest) {
    descriptor_for(*session, file) = descriptor.fd;
    tell_daemon(session, pages, read.slow());
  }
  const uint64_t waiting = session->channel().advice.backlog();
  if (waiting >= kBurst || (waiting > 0 && (read.slow() || ++reads_since_burst >= kMostReadsBetweenBursts))) {
    reads_since_burst = 0;
    seen.fetched_bytes.add(give_advice(session));
  }

  // The gain has gone once hardly a read needs the device.
  constexpr uint32_t kWindow = 4096;
  if (read.slow()) seen.needed_device.add();
  if (run >= kLongScan) return fall(descriptor);
  if (seen.reads.add() % kWindow != 0) return;
  if (seen.needed_device < kWindow / 256) fall(descriptor);
  seen.needed_device = 0;
}

}  // namespace pagecast::shim::steered
