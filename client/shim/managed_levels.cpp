// How a file comes to the managed level.

#include "shim/managed.hpp"

#include <cassert>

#include "shim/process.hpp"
#include "shim/session.hpp"
#include "shim/unseen.hpp"

namespace pagecast::shim::managed {
namespace {

using client::Binding;
using protocol::Reason;
using protocol::Request;

/// In place of RunState::asking_paid_at, without `pagecast run`.
constinit std::atomic<Nanos> own_asking_paid_at = 0;

void unbind(ControlLock& lock, Slot& slot) {
  const Binding binding = slot.binding.exchange({});
  const Session* session = lock.session();
  if (session != nullptr && session->has_open(binding))
    lock.call(Request::for_handle(Request::Kind::close, {.handle = static_cast<uint32_t>(binding.handle)}));
}

FileStatus consult(const Descriptor& descriptor) {
  ControlLock lock;
  const auto reply =
      lock.session() == nullptr ? std::nullopt : lock.call({.kind = Request::Kind::consult}, descriptor.fd);
  if (!reply) return {};
  using Body = protocol::FileStatusBody;
  const auto has = [&](Body::Flag flag) { return (reply->body_as<Body>().flags & flag) != 0; };
  return {.excluded = has(Body::excluded),
          .prefetched = !has(Body::never_prefetched),
          .pinned = has(Body::pinned),
          .held = has(Body::held),
          .requested = has(Body::requested) || has(Body::pinned)};
}

/// Returns whether the daemon may hold the file or pin it, and records whether that question is now closed.
/// Only the daemon can match a rule, so pins are asked about only if `may_spend`.
bool decide_whether_to_ask(const Descriptor& descriptor, bool may_spend) {
  const SessionUse session;
  if (!session) return false;
  const bool has_pins = session->pool().header().has_pins != 0;
  const bool may_be_held =
      session->pool().files_held(descriptor.facts().device, descriptor.facts().inode) != 0;
  descriptor.evidence().asked_if_held = may_be_held || may_spend || !has_pins;
  return may_be_held || (has_pins && may_spend);
}

/// Whether a lease could be had, and would be in nobody's way. A daemon is not started to find that out.
bool may_be_served(const Facts& facts, Purpose purpose) {
  // A file that was written just now is likely to be written again.
  constexpr int64_t kQuietSeconds = 2;
  const protocol::RunState* run = process::settings.run;
  if (facts.writable && run != nullptr && !run->writes_matter) return false;
  const int64_t age = read_clock(CLOCK_REALTIME_COARSE) / kSecond - facts.changed_at;
  return purpose != Purpose::rereads || age < 0 || age >= kQuietSeconds;
}

bool run_requests_cache() {
  return process::settings.run != nullptr && process::settings.run->requests_cache;
}

/// Returns whether somebody has asked for the managed level, for this file or for all of the program's.
bool is_requested(const Descriptor& descriptor) {
  if (run_requests_cache()) return true;
  // A private daemon has only the rules of the command's flags.
  const protocol::RunState* run = process::settings.run;
  if ((run != nullptr && run->is_private) || ensure_session() != Reason::none) return false;
  return consult(descriptor).requested;
}

/// Returns whether the process may be served, and tells the closing line if not.
bool check_process() {
  if (unseen::may_serve_process()) return true;
  if (process::settings.run != nullptr) process::settings.run->found_barred_process = true;
  return false;
}

}  // namespace

bool may_rise(Descriptor& descriptor, Purpose purpose, uint64_t bytes) {
  assert(process::Entry::is_held());
  Evidence& evidence = descriptor.evidence();
  if (coarse_now() < evidence.unmanaged_until || !descriptor.examine_fully() ||
      !may_be_served(descriptor.facts(), purpose)) {
    return false;
  }
  // Each read through such a descriptor costs a system call even when it is served.
  if (purpose == Purpose::rereads && !descriptor.facts().opened_in_sight) return false;
  if (is_requested(descriptor)) {
    if (check_process()) return true;
  } else if (protocol::RunState* run = process::settings.run; run != nullptr && unseen::may_serve_process()) {
    protocol::Counter& largest =
        purpose == Purpose::loop ? run->unserved_loop_bytes : run->unserved_hot_bytes;
    largest = std::max<uint64_t>(largest, bytes);
  }
  evidence.back_off();
  return false;
}

void unbind(Slot& slot) {
  const SavedErrno saved;
  ControlLock lock;
  // The slot may have risen again. A child of vfork leaves its parent's binding for later.
  if (slot.state.load().level() != Level::managed && process::is_own()) unbind(lock, slot);
}

FileStatus status_by_rules(const Descriptor& descriptor) {
  assert(process::Entry::is_held());
  if (const SessionUse session; !session || session->pool().header().has_rules == 0) return {};
  return consult(descriptor);
}

bool rise(Descriptor& descriptor, Purpose purpose) {
  assert(process::Entry::is_held());
  Evidence& evidence = descriptor.evidence();
  const bool forced = purpose == Purpose::always;
  if (!forced && coarse_now() < evidence.unmanaged_until) return false;
  if (unseen::is_barred()) return check_process();
  // While there is no daemon, a file that is known needs no further look.
  if (forced && descriptor.facts().kind == Facts::Kind::file && ensure_session() != Reason::none)
    return false;
  if (!descriptor.examine_fully() || (!forced && !may_be_served(descriptor.facts(), purpose))) return false;
  if (!check_process() || ensure_session() != Reason::none) return false;

  ControlLock lock;
  // From here on, no read that began at an earlier binding is believed.
  if (!descriptor.move_to(Level::watched)) return false;
  unbind(lock, *descriptor.slot);
  const auto reply =
      lock.session() == nullptr ? std::nullopt : lock.call({.kind = Request::Kind::open}, descriptor.fd);
  const Session* session = lock.session();
  if (!reply || session == nullptr) return false;
  const Binding binding = Binding::from(session->id(), *reply);
  descriptor.slot->binding = binding;
  evidence.managed.purpose = purpose;
  evidence.managed.tried_reads = evidence.managed.gained_reads = 0;
  evidence.managed.tried_bytes = evidence.managed.gained_bytes = 0;
  evidence.managed.verified_at = coarse_now();
  const bool refused = !forced && session->refusal_of(binding) != Reason::none;
  if (refused) evidence.back_off();
  if (refused || !descriptor.move_to(Level::managed)) {
    unbind(lock, *descriptor.slot);
    return false;
  }
  if (process::settings.run != nullptr) process::settings.run->holds_files = true;
  // The kernel may see no other read, and this one moves the access time as the program's would have.
  char beyond_end = 0;
  if (forced)
    system_call(SYS_pread64, descriptor.fd, &beyond_end, 1, static_cast<uint64_t>(descriptor.facts().size));
  return true;
}

bool rise_if_held(Descriptor& descriptor, const TimedRead& stall) {
  assert(process::Entry::is_held());
  protocol::RunState* run = process::settings.run;
  if ((run != nullptr && !run->holds_files) || unseen::is_barred()) return false;
  // Making a session takes a millisecond, and asking about a file a tenth of one. Beyond a first allowance,
  // asking in vain gets only a small share of the time, so that many short processes and many cold files lose
  // little.
  constexpr Nanos kAllowance = 10 * kMillisecond;
  constexpr int kShare = 64;
  std::atomic<Nanos>& paid_at = run != nullptr ? run->asking_paid_at : own_asking_paid_at;
  const bool may_spend = paid_at <= stall.ended_at + kShare * kAllowance;
  const bool had_session = static_cast<bool>(SessionUse());
  if (!had_session && !may_spend) return false;
  const bool asks = ensure_session() == Reason::none && decide_whether_to_ask(descriptor, may_spend);
  const FileStatus status = asks ? consult(descriptor) : FileStatus();
  if ((status.pinned || status.held) && (status.requested || run_requests_cache()) && !status.excluded &&
      rise(descriptor, status.pinned ? Purpose::pinned : Purpose::held)) {
    // That read may be the only one that the file gets.
    if (status.pinned) advise(descriptor, stall.offset, stall.length, POSIX_FADV_WILLNEED);
    return true;
  }
  // A session costs twice as much again, in page faults and when it is torn down.
  const Nanos spent = (now() - stall.ended_at) * (had_session ? 1 : 3);
  if (asks || !had_session) paid_at = std::max<Nanos>(paid_at, stall.ended_at) + kShare * spent;
  return false;
}

}  // namespace pagecast::shim::managed
