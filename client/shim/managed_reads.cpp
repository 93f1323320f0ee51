// Reads at the managed level, and the judgement of whether they still pay.

#include <cassert>
#include <climits>

#include "demand.hpp"
#include "shim/buffers.hpp"
#include "shim/counts.hpp"
#include "shim/loops.hpp"
#include "shim/managed.hpp"
#include "shim/own_offset.hpp"
#include "shim/session.hpp"
#include "shim/unseen.hpp"
#include "stats_stripe.hpp"
#include "transfer.hpp"

namespace pagecast::shim::managed {
namespace {

using client::Binding;
using client::bump;
using client::MappedSession;
using protocol::AccessEvent;
using protocol::Reason;

/// The thread's latest forward run of reads at this level.
struct Run {
  int fd = 0;
  uint64_t end = 0;
  uint64_t length = 0;
};
PAGECAST_THREAD_LOCAL Run latest_run;
PAGECAST_THREAD_LOCAL uint32_t reads_made = 0;

/// One attempt to serve a call from the pool.
class PoolRead {
 public:
  PoolRead(const SessionUse& session, const Descriptor& descriptor, Binding binding, const Call& call)
      : session_(session), descriptor_(descriptor), binding_(binding), call_(call) {}

  /// Returns the bytes that it has copied, or -1.
  ssize_t at(uint64_t offset, uint64_t most_bytes) {
    constexpr uint64_t kScan = 256 << 10;
    const Evidence::Managed& managed = descriptor_.evidence().managed;
    outside_ = managed.purpose == Purpose::loop && (offset < managed.kept_from || offset >= managed.kept_to);
    if (outside_) return -1;
    contended_ = most_bytes != UINT64_MAX;
    client::Read read{.buffers = {call_.buffers, static_cast<size_t>(call_.count)}, .offset = offset};
    if (!client::measure(read)) return -1;
    read.length = std::min(read.length, most_bytes);
    client::Transfer transfer(read, *session_, binding_);
    refusal_ = transfer.refusal();
    if (refusal_ != Reason::none || !verify_buffers(transfer.length())) return -1;

    const bool continues = latest_run.fd == descriptor_.fd && latest_run.end == offset;
    latest_run = {descriptor_.fd, offset + transfer.length(),
                  (continues ? latest_run.length : 0) + transfer.length()};
    counted_ = {.bytes = transfer.length()};
    waited_ = false;
    if (!copy(transfer, /*in_scan=*/latest_run.length >= kScan)) return -1;
    refusal_ = transfer.verdict();
    if (refusal_ != Reason::none || !descriptor_.unchanged()) return -1;

    pages_ = transfer.pages().count;
    counted_.prefetched = std::min(counted_.prefetched, pages_ - counted_.misses);
    counted_.hits = pages_ - counted_.misses - counted_.prefetched;
    counted_.avoided_stall = counted_.prefetched > 0 && !waited_ && !continues;
    // The page in which the last read ended has been counted.
    if (continues && offset % (uint64_t{1} << session_->pool().page_shift()) != 0) {
      uint64_t& twice = counted_.hits > 0 ? counted_.hits : counted_.prefetched;
      twice -= std::min<uint64_t>(twice, 1);
    }
    return static_cast<ssize_t>(transfer.length());
  }

  /// Call once the bytes of the latest attempt are known to be the call's result.
  void count() const {
    bump(session_->use_lane(session_.lane()).hits[binding_.handle], pages_ - counted_.misses);
    counts::add_served(counted_, &session_);
  }

  Reason refusal() const { return refusal_; }
  bool outside_kept_stretch() const { return outside_; }
  /// Whether somebody else moved the descriptor's offset during the read.
  bool contended() const { return contended_; }
  const client::ServedRead& counted() const { return counted_; }

 private:
  bool verify_buffers(uint64_t length) const {
    for (int i = 0; i < call_.count && length > 0; ++i) {
      const size_t part = std::min<uint64_t>(call_.buffers[i].iov_len, length);
      if (!buffers::verify_writable(*session_, call_.buffers[i].iov_base, part)) return false;
      length -= part;
    }
    return true;
  }

  bool copy(client::Transfer& transfer, bool in_scan) {
    const PageRun all = transfer.pages();
    for (uint64_t first = all.first; first < all.end();) {
      const PageRun pages{first, std::min(session_->largest_demand(), all.end() - first)};
      first = pages.end();
      const uint64_t prefetched_before = transfer.prefetched_pages();
      const PageRun rest = transfer.copy(pages);
      counted_.prefetched += transfer.prefetched_pages() - prefetched_before;
      if (rest.count == 0) {
        transfer.post_hit(*session_, session_.lane(), pages);
      } else if (try_leaving_to_kernel(transfer, in_scan) || !wait_for(transfer, pages, rest)) {
        return false;
      }
    }
    return true;
  }

  /// Returns whether the kernel should serve this miss. If it is a client-side read, the daemon has been
  /// told.
  bool try_leaving_to_kernel(const client::Transfer& transfer, bool in_scan) {
    const Purpose purpose = descriptor_.evidence().managed.purpose;
    if (purpose == Purpose::always || purpose == Purpose::loop) return false;
    if (in_scan && purpose == Purpose::held) return true;
    // Pages that are reread are in the kernel's cache, and the daemon can copy them while the reader goes on.
    return (purpose == Purpose::rereads || session_->wants_client_side_reads()) &&
           session_
               ->post_client_side_read(session_.lane(), session_->tables().client_side_reads[session_.lane()],
                                       binding_.file(),
                                       transfer.event(AccessEvent::Kind::client_side_read, transfer.pages()))
               .has_value();
  }

  bool wait_for(client::Transfer& transfer, PageRun pages, PageRun rest) {
    const BlockedSignals blocked;
    const Nanos start = now();
    client::Demand demand(*session_, session_.lane(), transfer.event(AccessEvent::Kind::demand, pages));
    const client::Demand::Answer answer = demand.wait();
    refusal_ = answer.failure == Reason::none ? transfer.copy_awaited(rest) : answer.failure;
    bump(session_->use_lane(session_.lane()).wait_latency[Histogram::bucket_of(now() - start)]);
    waited_ = true;
    counted_.misses += answer.misses;
    // The others were on their way.
    counted_.prefetched += rest.count - std::min<uint64_t>(rest.count, answer.misses);
    return refusal_ == Reason::none;
  }

  const SessionUse& session_;
  const Descriptor& descriptor_;
  Binding binding_;
  const Call& call_;
  client::ServedRead counted_;
  uint64_t pages_ = 0;
  Reason refusal_ = Reason::none;
  bool outside_ = false;
  bool contended_ = false;
  bool waited_ = false;
};

enum class Verdict { stay, leave, back_off, rebind };

Verdict judge_loop(const Descriptor& descriptor, const PoolRead& read, bool served) {
  Evidence::Managed& seen = descriptor.evidence().managed;
  const client::ServedRead& counted = read.counted();
  if (served) seen.tried_bytes.add(counted.bytes);
  if (served && counted.misses + counted.prefetched == 0) seen.gained_bytes.add(counted.bytes);
  const uint64_t kept = seen.kept_to - seen.kept_from;
  const bool leaves = read.outside_kept_stretch();
  // A loop that is kept whole never leaves.
  if (!leaves && seen.tried_bytes < 2 * kept) return Verdict::stay;
  // A file may rise late in a pass, which then proves nothing. A reader that leaves at once is not looping.
  constexpr uint64_t kShortestVisit = 1 << 20;
  const bool pays = seen.tried_bytes > kept / 2
                        ? loops::end_pass(descriptor, seen.gained_bytes > seen.tried_bytes / 2)
                        : seen.tried_bytes >= kShortestVisit;
  seen.tried_bytes = seen.gained_bytes = 0;
  if (!pays) return Verdict::back_off;
  return leaves ? Verdict::leave : Verdict::stay;
}

Verdict judge(const Descriptor& descriptor, const PoolRead& read, bool served) {
  // Threads would fight over the counts if each read were counted.
  constexpr uint32_t kCountEvery = 13;
  Evidence::Managed& seen = descriptor.evidence().managed;
  const Purpose purpose = seen.purpose;
  if (read.refusal() == Reason::no_daemon) return Verdict::rebind;
  if (purpose == Purpose::always) return Verdict::stay;
  if (read.refusal() != Reason::none || read.contended()) return Verdict::back_off;
  if (purpose == Purpose::loop) return judge_loop(descriptor, read, served);
  if (purpose == Purpose::pinned || ++reads_made % kCountEvery != 0) return Verdict::stay;
  // A hit that saves a system call must be the rule. One that saves a stall pays for several misses.
  const auto [window, share] = purpose == Purpose::rereads ? std::pair(65536U, 2U) : std::pair(1024U, 8U);
  if (served && read.counted().misses == 0) seen.gained_reads.add(kCountEvery);
  if (seen.tried_reads.add(kCountEvery) < window) return Verdict::stay;
  const bool pays = seen.gained_reads >= seen.tried_reads / share;
  seen.tried_reads = seen.gained_reads = 0;
  return pays ? Verdict::stay : Verdict::back_off;
}

void on_refusal(const SessionUse& session, const Descriptor& descriptor, Binding binding, Reason refusal) {
  constexpr Nanos kRetryEvery = 100 * kMillisecond;
  session->count_kernel_read(static_cast<protocol::Handle>(binding.handle), refusal);
  Racy<Nanos>& retry_at = descriptor.evidence().managed.retry_at;
  if (!binding.has_handle() || coarse_now() < retry_at) return;
  retry_at = coarse_now() + kRetryEvery;
  session->post(session.lane(),
                {.kind = AccessEvent::Kind::retry, .handle = static_cast<protocol::Handle>(binding.handle)},
                MappedSession::Urgency::soon);
}

Served try_read(const Descriptor& descriptor, const Call& call, Verdict& verdict) {
  const SessionUse session;
  const Binding binding = descriptor.slot->binding;
  verdict = Verdict::rebind;
  if (!session || binding.connection != session->id() || !unseen::verify(descriptor)) return {};
  verdict = Verdict::stay;
  if (call.vectored && (call.count <= 0 || call.count > IOV_MAX ||
                        !buffers::verify_writable(*session, call.buffers, call.count * sizeof(iovec))))
    return {};

  PoolRead read(session, descriptor, binding, call);
  Served served{.refusal = binding.refusal()};
  // A writer may share the offset of a descriptor that can write.
  if (call.offset == kOwnOffset && descriptor.facts().writable) served.refusal = Reason::open_for_writing;
  if (served.refusal == Reason::none) {
    const auto read_at = [&](off_t offset, uint64_t most_bytes) { return read.at(offset, most_bytes); };
    served.bytes = call.offset == kOwnOffset ? read_at_own_offset(descriptor.fd, call, read_at)
                                             : read_at(call.offset, UINT64_MAX);
    served.refusal = read.refusal();
    verdict = judge(descriptor, read, served.bytes >= 0);
  } else if (descriptor.evidence().managed.purpose != Purpose::always) {
    verdict = Verdict::back_off;
  }
  if (served.bytes >= 0 && served.refusal == Reason::none) read.count();
  if (served.bytes >= 0 && served.refusal != Reason::none) counts::add_passed(served.bytes, served.refusal);
  if (served.refusal != Reason::none) on_refusal(session, descriptor, binding, served.refusal);
  return served;
}

}  // namespace

Served read(Descriptor descriptor, const Call& call) {
  assert(process::Entry::is_held() && descriptor.level() == Level::managed);
  Verdict verdict = Verdict::stay;
  Served served = try_read(descriptor, call, verdict);
  // The daemon ends a session that lies idle, and may have been restarted.
  if (verdict == Verdict::rebind && served.bytes < 0 &&
      descriptor.evidence().managed.purpose == Purpose::always) {
    if (rise(descriptor, Purpose::always)) {
      served = try_read(descriptor, call, verdict);
    } else if (!unseen::is_barred()) {
      return {.refusal = ensure_session()};
    }
  }
  if (verdict == Verdict::stay || !descriptor.move_to(Level::watched)) return served;
  Evidence& evidence = descriptor.evidence();
  evidence.passed = {};
  // The kernel may have the next part of the loop, and no stall would keep the shim watching.
  if (verdict == Verdict::leave) evidence.passed.watch_for = Evidence::kLongestWatch;
  if (verdict == Verdict::back_off) evidence.back_off();
  if (verdict == Verdict::rebind) evidence.asked_if_held = false;
  unbind(*descriptor.slot);
  return served;
}

bool advise(const Descriptor& descriptor, uint64_t offset, uint64_t length, int advice) {
  assert(process::Entry::is_held());
  const SessionUse session;
  const Binding binding = descriptor.slot->binding;
  if (!session || !session->has_open(binding) || session->refusal_of(binding) != Reason::none) return false;
  session->post_range_hint(
      session.lane(), binding, offset, length,
      advice == POSIX_FADV_WILLNEED ? AccessEvent::Kind::will_need : AccessEvent::Kind::done_with);
  return true;
}

}  // namespace pagecast::shim::managed
