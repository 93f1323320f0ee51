#include "capture/capture.hpp"

#include <poll.h>

#include <algorithm>
#include <atomic>
#include <utility>

#include "base/process.hpp"
#include "common/hash.hpp"

namespace pagecast {
namespace {

using Kind = Observation::Kind;

static_assert(static_cast<int>(Kind::direct) == PAGECAST_DIRECT &&
              static_cast<int>(Kind::wait) == PAGECAST_WAIT &&
              static_cast<int>(Observation::Cause::write) == PAGECAST_FOR_WRITE);

uint32_t kinds_of(const CaptureOptions& options) {
  const uint32_t cgroups =
      options.target.uses_cgroups() || options.layer == Layer::steering ? 1U << PAGECAST_NEW_CGROUP : 0;
  const uint32_t reads = 1U << PAGECAST_READ | 1U << PAGECAST_FAULT;
  if (options.layer == Layer::file) return cgroups | reads | 1U << PAGECAST_WRITE | 1U << PAGECAST_DIRECT;
  const uint32_t only_to_steer = 1U << PAGECAST_ADVICE | 1U << PAGECAST_LOOKUP;
  if (options.layer == Layer::steering)
    return cgroups | reads | 1U << PAGECAST_INSERT | 1U << PAGECAST_REMOVE | only_to_steer;
  if (options.layer == Layer::block) return cgroups | 1U << PAGECAST_BLOCK;
  return options.for_steering ? UINT32_MAX : ~only_to_steer;
}

template <typename Record>
const Record& as(std::span<const std::byte> record) {
  return *reinterpret_cast<const Record*>(record.data());
}

}  // namespace

Capture::Capture(const CaptureOptions& options)
    : names_(info_.volumes, options.kept_volumes),
      target_(options.target),
      probes_(kinds_of(options), options.buffer_bytes),
      page_shift_(machine_page_shift()) {
  const bool only_steering = options.layer == Layer::steering;
  probes_.shared().steering = only_steering || options.for_steering ? 1 : 0;
  probes_.shared().timed = probes_.shared().steering != 0 || options.layer == Layer::everything ? 1 : 0;
  probes_.shared().filters_reads = only_steering ? 1 : 0;
  probes_.set_attached(Attached::for_hits, !only_steering);
  target_.aim(probes_);
}

void Capture::follow_from_exec(pid_t child) { probes_.flags_of(child) = PAGECAST_ARMED | PAGECAST_EXCLUDED; }

void Capture::follow(pid_t process) { probes_.flags_of(process) = PAGECAST_FOLLOWED; }

void Capture::add_helper(pid_t process) { probes_.flags_of(process) = PAGECAST_HELPER; }

bool Capture::poll(std::vector<Observation>& observations) {
  observations.clear();
  target_.refresh(probes_);
  probes_.shared().name_epoch = static_cast<uint32_t>((coarse_now() - started_at_) / (10 * kSecond));
  const auto lost_before = static_cast<uint32_t>(lost());
  probes_.consume([&](std::span<const std::byte> record) {
    take(record, observations);
    return observations.size() < kObservationsPerPoll;
  });
  // No event may come after a loss to tell of it.
  if (observations.empty()) mark_losses(lost_before, now(), observations);
  return !observations.empty();
}

void Capture::wait(int other, Nanos most) {
  probes_.shared().loader_sleeps = 1;
  // An event that is sent from now on sees the flag, and the call below sees any earlier one.
  std::atomic_thread_fence(std::memory_order_seq_cst);
  std::array<pollfd, 2> watched = {{{probes_.descriptor(), POLLIN}, {other, POLLIN}}};
  const timespec time = to_timespec(target_.has_work(probes_) ? std::min(most, 50 * kMillisecond) : most);
  ppoll(watched.data(), watched.size(), &time, nullptr);
  probes_.shared().loader_sleeps = 0;
}

void Capture::trace_hits(std::span<const uint32_t> cgroups, bool with_others) {
  volatile pagecast_shared& shared = probes_.shared();
  std::array<uint8_t, PAGECAST_CGROUP_BUCKETS> traced{};
  for (const uint32_t cgroup : cgroups) traced[cgroup % traced.size()] = 1;
  std::ranges::copy(traced, shared.traced_cgroups);
  shared.reports_other_readers = with_others ? 1 : 0;
  if (shared.filters_reads != 0) probes_.set_attached(Attached::for_hits, !cgroups.empty());
}

std::vector<std::string> Capture::warnings() const {
  std::vector<std::string> warnings;
  for (const MissingHook& hook : missing_hooks())
    warnings.push_back("no " + hook.events + " will be seen: " + hook.cause);
  for (const std::string& name : target_.missing())
    warnings.push_back(name + " was not found; it will be watched if it appears");
  return warnings;
}

void Capture::take(std::span<const std::byte> record, Batch& batch) {
  const auto kind = static_cast<uint8_t>(record[0]);
  if (kind == PAGECAST_FILE_NAME) {
    names_.add(as<pagecast_file_name>(record));
  } else if (kind == PAGECAST_PROCESS_NAME) {
    names_.add(as<pagecast_process_name>(record));
  } else if (kind != PAGECAST_NEW_CGROUP) {
    take(as<pagecast_event>(record), batch);
  }
}

void Capture::take(const pagecast_event& event, Batch& batch) {
  const auto kind = static_cast<Kind>(event.kind);
  if (kind <= Kind::block) {
    mark_losses(event.lost_requests, static_cast<Nanos>(event.time), batch);
    ++delivered_;
  }
  Observation& seen =
      batch.emplace_back(Observation{.kind = kind,
                                     .write = (event.flags & PAGECAST_IS_WRITE) != 0,
                                     .advised = (event.flags & PAGECAST_IS_ADVISED) != 0,
                                     .window = (event.flags & PAGECAST_IS_WINDOW) != 0,
                                     .by_helper = (event.flags & PAGECAST_BY_HELPER) != 0,
                                     .pread = (event.flags & PAGECAST_IS_PREAD) != 0,
                                     .target = static_cast<uint8_t>(event.target),
                                     .process = event.process,
                                     .thread = event.thread,
                                     .cgroup = event.cgroup,
                                     .file = names_.file(event.file),
                                     .disk = kind == Kind::block ? names_.add_disk(event.disk) : kNoVolume,
                                     .time = static_cast<Nanos>(event.time),
                                     .offset = event.offset,
                                     .length = event.length,
                                     .pages = pages_touched(event.offset, event.length, page_shift_)});
  (kind == Kind::block ? seen.disk_number : seen.user) = event.user;
  seen.clean = (event.flags & PAGECAST_IS_CLEAN) != 0;
  seen.descriptor = {event.descriptor, event.open_file};
  if (kind == Kind::insert) seen.wanted = {event.wanted_first, event.wanted_pages};
  if (kind == Kind::block_done) seen.done_at = static_cast<Nanos>(event.done_at);
  if (kind == Kind::wait) {
    seen.cause = static_cast<Observation::Cause>(std::exchange(seen.offset, 0));
    seen.done_at = seen.time + static_cast<Nanos>(std::exchange(seen.length, 0));
    seen.pages = {};
  }
  if (kind == Kind::wait || seen.is_file_request())
    seen.processor_time = static_cast<Nanos>(event.processor_time);
  if (!seen.is_file_request()) return;
  const uint64_t key =
      (uint64_t{event.thread} << 32 | event.file) << 2 | (seen.write ? 2 : 0) | (kind == Kind::fault ? 1 : 0);
  Stream& stream = streams_[mix(key) % streams_.size()];
  if (stream.key != key) stream = {key};
  if (kind == Kind::fault) return count_fault_once(stream, batch);
  if (stream.end == seen.offset && seen.pages.first << page_shift_ < seen.offset)
    seen.pages = {seen.pages.first + 1, seen.pages.count - 1};
  stream.end = seen.offset + seen.length;
}

// A fault whose page is missing shows as a window in vain, the page itself, and then the page or
// its window again when the fault is retried. Only the page counts.
void Capture::count_fault_once(Stream& stream, Batch& batch) {
  Observation& seen = batch.back();
  const std::optional<uint64_t> awaited = std::exchange(stream.awaited_page, std::nullopt);
  const size_t window = std::exchange(stream.window, seen.window ? batch.size() - 1 : SIZE_MAX);
  if (awaited && seen.pages.contains(*awaited)) {
    seen.pages.count = 0;
  } else if (!seen.window) {
    stream.awaited_page = seen.pages.first;
    // The place may be from an earlier batch.
    Observation* before = window < batch.size() - 1 ? &batch[window] : nullptr;
    if (before != nullptr && before->kind == Kind::fault && before->thread == seen.thread &&
        before->file == seen.file && before->pages.count > 1 && before->pages.contains(seen.pages.first)) {
      before->pages.count = 0;
    }
  }
}

void Capture::mark_losses(uint32_t lost_so_far, Nanos time, Batch& batch) {
  // Events from different cores can carry their counts slightly out of order.
  const auto more = static_cast<int32_t>(lost_so_far - losses_marked_);
  if (more <= 0) return;
  batch.push_back({.kind = Kind::lost, .time = time, .length = static_cast<uint64_t>(more)});
  losses_marked_ = lost_so_far;
}

void append_requests(const Observation& observation, uint32_t page_shift, std::vector<Request>& requests) {
  if (observation.kind == Kind::lost)
    requests.push_back({.time = observation.time, .lost = static_cast<uint32_t>(observation.length)});
  const bool block = observation.kind == Kind::block;
  if (!block && !observation.is_file_request()) return;
  const uint64_t end =
      block ? observation.offset + observation.length : observation.pages.end() << page_shift;
  for (uint64_t offset = block ? observation.offset : observation.pages.first << page_shift; offset < end;
       offset += kMaxRequestBytes) {
    requests.push_back({.offset = offset,
                        .length = std::min(end - offset, kMaxRequestBytes),
                        .time = observation.time,
                        .volume = block ? observation.disk : observation.file,
                        .process = observation.process,
                        .write = observation.write});
  }
}

}  // namespace pagecast
