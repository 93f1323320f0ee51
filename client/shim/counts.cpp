#include "shim/counts.hpp"

#include "shim/session.hpp"
#include "stats_stripe.hpp"

namespace pagecast::shim::counts {
namespace {

using client::bump;
using protocol::LevelCounters;
using protocol::RunState;

PAGECAST_THREAD_LOCAL uint64_t unreported_passed_bytes = 0;
PAGECAST_THREAD_LOCAL uint64_t unreported_steered_bytes = 0;

/// Relaxed: nothing is ordered by a count.
void add(protocol::Counter& counter, uint64_t amount) {
  if (amount != 0) counter.fetch_add(amount, std::memory_order_relaxed);
}

RunState::Counts& for_run() {
  return reported->counts[static_cast<unsigned>(sched_getcpu()) % reported->counts.size()];
}

void add_to_level(const SessionUse* session, protocol::Counter LevelCounters::*counter, uint64_t amount) {
  if (amount == 0) return;
  if (session != nullptr) bump((*session)->use_levels(session->lane()).*counter, amount);
  if (reported != nullptr) add(for_run().levels.*counter, amount);
}

}  // namespace

void start() {
  RunState* run = process::settings.run;
  if (run == nullptr || !run->wants_counts) return;
  reported = run;
  add(run->processes, 1);
}

void start_in_child() { unreported_passed_bytes = unreported_steered_bytes = 0; }

[[gnu::hot]] void add_passed(uint64_t bytes, protocol::Reason refusal) {
  unreported_passed_bytes += bytes;
  if (reported == nullptr) return;
  add(for_run().levels.passed_bytes, bytes);
  if (refusal != protocol::Reason::none)
    add(for_run().refused_bytes[static_cast<size_t>(refusal) % protocol::kReasonSlots], bytes);
}

[[gnu::hot]] void add_other(uint64_t bytes) {
  if (reported != nullptr) add(for_run().other_bytes, bytes);
}

void add_steered(uint64_t bytes) {
  unreported_steered_bytes += bytes;
  add_to_level(nullptr, &LevelCounters::steered_bytes, bytes);
}

void add_avoided_stall(const SessionUse& session) {
  add_to_level(&session, &LevelCounters::stalls_avoided, 1);
}

void add_advised(const SessionUse& session, uint64_t bytes) {
  add_to_level(&session, &LevelCounters::advised_bytes, bytes);
}

void add_served(const client::ServedRead& read, const SessionUse* session) {
  add_to_level(session, &LevelCounters::managed_bytes, read.bytes);
  add_to_level(session, &LevelCounters::stalls_avoided, read.avoided_stall ? 1 : 0);
  if (reported == nullptr) return;
  RunState::Counts& counts = for_run();
  add(counts.hits, read.hits);
  add(counts.prefetched, read.prefetched);
  add(counts.misses, read.misses);
}

void tell_daemon(const SessionUse& session) {
  LevelCounters& levels = session->use_levels(session.lane());
  bump(levels.passed_bytes, std::exchange(unreported_passed_bytes, 0));
  bump(levels.steered_bytes, std::exchange(unreported_steered_bytes, 0));
}

void tell_daemon() {
  if (unreported_passed_bytes + unreported_steered_bytes == 0 || !has_session()) return;
  if (const SessionUse session; session) tell_daemon(session);
}

}  // namespace pagecast::shim::counts
