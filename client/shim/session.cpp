#include "shim/session.hpp"

#include <sys/resource.h>

#include <cassert>
#include <climits>
#include <new>

#include "common/mapping.hpp"
#include "file.hpp"
#include "shim/process.hpp"

namespace pagecast::shim {
namespace {

using protocol::Reason;
using protocol::Request;
using protocol::RunState;

/// All that a forked child must forget. The kernel clears it, so that holds even where no fork handler runs.
/// Operations on it are sequentially consistent unless they say otherwise.
struct Attachment {
  std::atomic<Session*> current;
  std::atomic<bool> locked;
  std::atomic<uint32_t> threads;
  /// The session that each lane's holder is using, which must stay mapped.
  struct alignas(64) Lane {
    std::atomic<Session*> used;
  };
  std::array<Lane, protocol::kLanes> lanes;
};

PAGECAST_HOT_DATA(attachment) constinit std::atomic<Attachment*> attachment = nullptr;
constinit Racy<Nanos> attach_at;
constinit Racy<Nanos> backoff;
constinit Racy<Reason> last_failure;
uint32_t last_session_id = 0;  // under the control lock

/// Both are 0 for none, and otherwise one more than the lane.
PAGECAST_THREAD_LOCAL uint32_t preferred_lane = 0;
PAGECAST_THREAD_LOCAL volatile uint32_t held_lane = 0;

Attachment* make_attachment() {
  if (attachment == nullptr) {
    auto* fresh = static_cast<Attachment*>(map_zeroes(sizeof(Attachment)));
    Attachment* none = nullptr;
    if (fresh != nullptr && (system_call(SYS_madvise, fresh, sizeof(Attachment), MADV_WIPEONFORK) != 0 ||
                             !attachment.compare_exchange_strong(none, fresh))) {
      system_call(SYS_munmap, fresh, sizeof(Attachment));
    }
  }
  return attachment;
}

/// Maps a file, or zeroes if `fd` is -1, at an address that huge pages can use. Null on failure.
void* map_region(size_t bytes, int protection, int fd) {
  void* room = map_memory(bytes + kHugePage, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE);
  if (room == nullptr) return nullptr;
  std::byte* start = trim_to_huge_page_boundary(
      room, bytes, [](void* address, size_t length) { system_call(SYS_munmap, address, length); });
  // It is inaccessible until it is unlocked, or mlockall(MCL_FUTURE) would make all of it resident.
  if ((fd >= 0 && system_call(SYS_mmap, start, bytes, PROT_NONE, MAP_SHARED | MAP_FIXED, fd, 0) == -1) ||
      system_call(SYS_munlock, start, bytes) != 0 ||
      system_call(SYS_mprotect, start, bytes, protection) != 0) {
    system_call(SYS_munmap, start, bytes);
    return nullptr;
  }
  system_call(SYS_madvise, start, bytes, MADV_DONTFORK);
  system_call(SYS_madvise, start, bytes, MADV_DONTDUMP);
  return start;
}

/// Returns false while the private daemon of `pagecast run` has yet to start.
bool daemon_may_be_ready() {
  const RunState* run = process::settings.run;
  return run == nullptr || run->daemon == RunState::Daemon::ready;
}

/// Asks `pagecast run` to start its daemon, unless some process has done so. The program does not wait for
/// it.
void request_daemon(RunState& run) {
  if (auto dormant = RunState::Daemon::dormant;
      run.daemon.compare_exchange_strong(dormant, RunState::Daemon::starting))
    control::call({.kind = Request::Kind::wake}, -1, 0);
}

}  // namespace

bool Session::map(std::span<const OwnFd> memories) {
  // A multiple of every size of page.
  constexpr size_t kRound = 64 << 10;
  // Under a limit on its address space, the program must not run out for the shim's sake.
  rlimit address_space{};
  system_call(SYS_prlimit64, 0, RLIMIT_AS, 0, &address_space);
  const rlim_t room = address_space.rlim_cur / 32;
  for (size_t i = 0; i < regions_.size(); ++i) {
    const int fd = i < memories.size() ? memories[i].get() : -1;
    const long size =
        i < memories.size() ? system_call(SYS_lseek, fd, 0, SEEK_END) : static_cast<long>(sizeof(Tables));
    if (size <= 0 || static_cast<rlim_t>(size) > room) return false;
    const size_t bytes = (size + kRound - 1) / kRound * kRound;
    regions_[i] = {map_region(bytes, i < 2 ? PROT_READ : PROT_READ | PROT_WRITE, fd), bytes};
    if (regions_[i].address == nullptr) return false;
  }
  return true;
}

void Session::unmap() {
  for (const auto [address, bytes] : regions_) {
    if (address != nullptr) system_call(SYS_munmap, address, bytes);
  }
  system_call(SYS_munmap, this, sizeof *this);
}

Session* Session::attach(uint32_t id, Nanos timeout, Reason& failure) {
  Session* session = nullptr;
  control::run_unseen(-1, [&] {
    std::array<OwnFd, protocol::kProofs.size()> proofs;
    std::array<int, protocol::kProofs.size()> numbers{};
    size_t opened = 0;
    for (const char* path : protocol::kProofs) {
      proofs[opened] = OwnFd::open(path, O_RDONLY);
      numbers[opened] = proofs[opened].get();
      opened += proofs[opened] ? 1 : 0;
    }
    std::array<OwnFd, 3> memories;
    const Nanos asked_at = now();
    const control::Answer answer = control::exchange({.kind = Request::Kind::attach, .serial = id},
                                                     std::span(numbers).first(opened), timeout, memories);
    failure = answer.failure;
    if (failure != Reason::none) return failure != Reason::limit;
    failure = Reason::limit;
    void* place = map_zeroes(sizeof(Session));
    if (place == nullptr) return true;
    session = new (place) Session(id);
    if (!session->map(memories)) {
      std::exchange(session, nullptr)->unmap();
      return true;
    }
    const auto at = [&](size_t region) { return static_cast<std::byte*>(session->regions_[region].address); };
    session->adopt({at(0), at(1), at(2)}, answer.reply, asked_at);
    failure = Reason::none;
    return true;
  });
  return session;
}

bool Session::ring_doorbell() {
  return system_call(SYS_futex, &heartbeat().doorbell, FUTEX_WAKE, INT_MAX) > 0;
}

SessionUse::SessionUse() {
  // Acquire: pairs with make_attachment.
  Attachment* shared = attachment.load(std::memory_order_acquire);
  Session* session = shared == nullptr ? nullptr : shared->current.load();
  if (session == nullptr) return;
  if (preferred_lane == 0) preferred_lane = shared->threads++ % protocol::kLanes + 1;
  for (uint32_t tried = 0; tried < protocol::kLanes; ++tried) {
    lane_ = (preferred_lane - 1 + tried) % protocol::kLanes;
    if (Session* none = nullptr; !shared->lanes[lane_].used.compare_exchange_strong(none, session)) continue;
    held_lane = lane_ + 1;
    // Either this sees that the session was retired, or the one who retired it sees the lane.
    if (shared->current == session && session->alive()) session_ = session;
    return;
  }
}

void SessionUse::release_abandoned() {
  const uint32_t held = held_lane;
  if (held == 0) return;
  held_lane = 0;
  // Release: the next holder, and whoever unmaps the session, see that this one has finished.
  attachment.load(std::memory_order_relaxed)->lanes[held - 1].used.store(nullptr, std::memory_order_release);
}

ControlLock::ControlLock() {
  Attachment* shared = process::is_own() ? make_attachment() : nullptr;
  if (shared == nullptr) return;
  constexpr timespec kPause{.tv_nsec = 20 * kMicrosecond};
  while (shared->locked.exchange(true)) system_call(SYS_nanosleep, &kPause, 0);
  locked_ = true;
}

ControlLock::~ControlLock() {
  if (locked_) attachment.load()->locked = false;
}

Session* ControlLock::session() const {
  Session* current = locked_ ? attachment.load()->current.load() : nullptr;
  return current != nullptr && current->alive() ? current : nullptr;
}

void ControlLock::retire() {
  Attachment& shared = *attachment;
  Session* session = shared.current.exchange(nullptr);
  if (session == nullptr) return;
  const Nanos deadline = now() + 20 * kMillisecond;
  for (const Attachment::Lane& lane : shared.lanes) {
    while (lane.used == session) {
      // The holder may have jumped out or been cancelled, so the memory is left to it.
      if (now() > deadline) return;
      system_call(SYS_sched_yield);
    }
  }
  session->unmap();
}

Reason ControlLock::attach() {
  constexpr Nanos kRetryEvery = 100 * kMillisecond;
  constexpr Nanos kShortTimeout = 20 * kMillisecond;
  if (!locked_ || process::scope != process::Scope::everything) return Reason::descriptor;
  if (session() != nullptr) return Reason::none;
  retire();
  if (coarse_now() < attach_at) return last_failure;
  // By the clock, so that it differs from those of the program that this process was before an exec.
  const auto by_time = static_cast<uint32_t>(now() / kMicrosecond % (client::Binding::kIdMask - 1) + 1);
  last_session_id = by_time + (by_time == last_session_id ? 1 : 0);
  // Only a program that has asked for the cache waits long for it.
  const bool waits_long = process::settings.engage_always && last_failure != Reason::daemon_stalled;
  Reason failure = Reason::none;
  attachment.load()->current =
      Session::attach(last_session_id, waits_long ? client::kDaemonTimeout : kShortTimeout, failure);
  last_failure = failure;
  backoff = failure == Reason::none
                ? 0
                : std::clamp(2 * backoff, kRetryEvery, failure == Reason::no_daemon ? kRetryEvery : kSecond);
  attach_at = coarse_now() + backoff;
  return failure;
}

void ControlLock::detach() {
  if (session() != nullptr) call({.kind = Request::Kind::detach});
  if (locked_) retire();
}

std::optional<protocol::Reply> ControlLock::call(Request request, int fd) {
  assert(locked_ && attachment.load()->current != nullptr);
  Session& current = *attachment.load()->current;
  request.serial = current.id();
  const control::Answer answer =
      control::call(request, fd, current.responsive() ? client::kDaemonTimeout : 0);
  const bool ended = answer.reply.refusal == static_cast<uint32_t>(Reason::no_daemon);
  if (answer.failure == Reason::none && !ended) return answer.reply;
  last_failure = answer.failure;
  retire();
  return {};
}

[[gnu::hot]] bool has_session() {
  // Relaxed, both: whoever acts on the answer looks again.
  const Attachment* shared = attachment.load(std::memory_order_relaxed);
  return shared != nullptr && shared->current.load(std::memory_order_relaxed) != nullptr;
}

Reason ensure_session() {
  assert(process::Entry::is_held());
  if (SessionUse()) return Reason::none;
  if (coarse_now() < attach_at) return last_failure;
  if (daemon_may_be_ready()) return ControlLock().attach();
  request_daemon(*process::settings.run);
  return Reason::no_daemon;
}

}  // namespace pagecast::shim
