#include "shim/advice.hpp"

#include "common/quiet/dirty_pages.hpp"
#include "shim/counts.hpp"
#include "shim/process.hpp"

namespace pagecast::shim::advice {
namespace {

using protocol::IdleState;
using protocol::kSteeringPageShift;

constexpr uint64_t kBurst = 64;

Racy<int>& descriptor_for(Session& session, FileId file) {
  auto& table = session.tables().steered_descriptors;
  return table[file % table.size()];
}

Racy<uint32_t>& mark_for(Session& session, PageId page) {
  auto& table = session.tables().fetched_pages;
  return table[(mix(page) >> 32) % table.size()];
}

/// Returns a descriptor with a null slot if the file is no longer steered here.
Descriptor find_steered(Session& session, FileId file) {
  const Descriptor found = descriptors::find(descriptor_for(session, file), /*make=*/false);
  const bool is_it =
      found.slot != nullptr && found.level() == Level::steered && found.facts().steering_id() == file;
  return is_it ? found : Descriptor();
}

constinit Racy<uint64_t> dropped_bytes;
constinit Racy<bool> batches_refused;

/// A filter of system calls may kill for one.
bool may_make_rare_calls() {
  return process::settings.run != nullptr && process::settings.run->seccomp_filters == 0;
}

bool may_be_dirty(int fd, uint64_t offset, uint64_t length) {
  if (const auto dirty = may_make_rare_calls() ? has_dirty_pages(fd, offset, length) : std::nullopt)
    return *dirty;
  // By default the kernel writes a page out within about half of this.
  constexpr Nanos kWrittenOutAfter = 70 * kSecond;
  struct stat status {};
  return system_call(SYS_fstat, fd, &status) != 0 ||
         status.st_mtime > (read_clock(CLOCK_REALTIME_COARSE) - kWrittenOutAfter) / kSecond;
}

/// Hands the device all the requests in one call, which costs a virtual disk a third as much as a call for
/// each. That takes a mapping of the file, which is never touched, and Linux 6.15. False if it cannot be
/// done.
bool advise_together(int fd, std::span<const PageRun> runs) {
  constexpr size_t kFewest = 8;
  constexpr int kThisThread = -10000;  // PIDFD_SELF
  if (runs.size() < kFewest || batches_refused || !may_make_rare_calls()) return false;
  uint64_t end = 0;
  for (const PageRun& pages : runs)
    end = std::max(end, (index_of(pages.first) + pages.count) << kSteeringPageShift);
  const BlockedSignals blocked;
  auto* file = static_cast<std::byte*>(map_memory(end, PROT_NONE, MAP_PRIVATE | MAP_NORESERVE, fd));
  if (file == nullptr) return false;
  std::array<iovec, kBurst> ranges;
  const auto machine_page = static_cast<uint64_t>(getpagesize());
  for (size_t i = 0; i < runs.size(); ++i) {
    // A range must start on one of the machine's pages, which may be larger than these.
    const uint64_t start = index_of(runs[i].first) << kSteeringPageShift;
    const uint64_t before = start % machine_page;
    ranges[i] = {file + start - before, before + (runs[i].count << kSteeringPageShift)};
  }
  const bool done =
      system_call(SYS_process_madvise, kThisThread, ranges.data(), runs.size(), MADV_WILLNEED, 0) > 0;
  system_call(SYS_munmap, file, end);
  batches_refused = !done;
  return done;
}

/// The runs are of one file. Returns its descriptor, with a null slot if it is no longer steered here.
Descriptor advise(Session& session, std::span<const PageRun> runs) {
  const Descriptor target = find_steered(session, file_of(runs.front().first));
  if (target.slot == nullptr || advise_together(target.fd, runs)) return target;
  for (const PageRun& pages : runs) {
    system_call(SYS_fadvise64, target.fd, index_of(pages.first) << kSteeringPageShift,
                pages.count << kSteeringPageShift, POSIX_FADV_WILLNEED);
  }
  return target;
}

/// Returns the event that tells the daemon of it.
protocol::SteeringEvent give(const SessionUse& session) {
  constexpr int kMostBursts = 16;
  protocol::SteeringEvent given{.flags = protocol::SteeringEvent::gave_advice};
  std::array<PageRun, kBurst> burst;
  for (int round = 0; round < kMostBursts; ++round) {
    const std::span taken = session->channel().advice.take_shared(burst);
    given.time = now();
    uint64_t asked = 0;
    Descriptor last;
    for (size_t first = 0, end = 0; first < taken.size(); first = end) {
      while (end < taken.size() && file_of(taken[end].first) == file_of(taken[first].first)) ++end;
      const std::span runs = taken.subspan(first, end - first);
      const Descriptor target = advise(*session, runs);
      if (target.slot != nullptr) last = target;
      for (PageRun& pages : runs) {
        if (target.slot == nullptr) pages.count = 0;
        asked += pages.count;
      }
    }
    if (asked == 0) break;
    const uint64_t fetched = std::min(process::take_thread_device_bytes() >> kSteeringPageShift, asked);
    given.pages = static_cast<uint16_t>(given.pages + asked);
    given.fetched += static_cast<uint32_t>(fetched);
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
  return given;
}

}  // namespace

void report(const SessionUse& session, std::span<const protocol::SteeringEvent> reads,
            const Descriptor& descriptor) {
  descriptor_for(*session, descriptor.facts().steering_id()) = descriptor.fd;
  auto& ring = session->use_steering_events(session.lane());
  const uint64_t before = ring.backlog();
  if (reads.empty() || before + reads.size() > ring.items.size()) return;
  for (const protocol::SteeringEvent& read : reads) ring.push(read);
  const auto reaches = [&](uint64_t backlog) { return before < backlog && before + reads.size() >= backlog; };
  // Relaxed: the flag only paces wake-ups.
  const bool idle = session->channel().steering_idle.load(std::memory_order_relaxed);
  if (before == 0 && !idle) session->wake(IdleState::blocked);
  // A daemon in a timed wait would look by itself within a millisecond.
  if (reaches(ring.items.size() / 2) || (!idle && reaches(2 * kBurst))) session->wake(IdleState::timed_wait);
}

std::optional<protocol::SteeringEvent> give_what_is_due(const SessionUse& session,
                                                        uint64_t& fetched_by_reads) {
  if (session->channel().advice.backlog() == 0) return {};
  fetched_by_reads += process::take_thread_device_bytes();
  return give(session);
}

void drop_what_is_due(const SessionUse& session) {
  if (session->channel().drops.backlog() == 0) return;
  // Pages that this process did not fetch itself may be in use by whoever did.
  const uint64_t fetched = process::device_bytes();
  std::array<PageRun, kBurst> burst;
  for (const PageRun& pages : session->channel().drops.take_shared(burst)) {
    const Descriptor target = find_steered(*session, file_of(pages.first));
    const uint64_t bytes = pages.count << kSteeringPageShift;
    const uint64_t offset = index_of(pages.first) << kSteeringPageShift;
    if (target.slot == nullptr || dropped_bytes + bytes > fetched || may_be_dirty(target.fd, offset, bytes))
      continue;
    dropped_bytes.add(bytes);
    system_call(SYS_fadvise64, target.fd, offset, bytes, POSIX_FADV_DONTNEED);
  }
}

bool take_fetched(Session& session, PageId page) {
  Racy<uint32_t>& mark = mark_for(session, page);
  if (mark != tag_of(page)) return false;
  mark = 0;
  return true;
}

}  // namespace pagecast::shim::advice
