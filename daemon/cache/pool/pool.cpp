#include "cache/pool/pool.hpp"

#include <algorithm>
#include <cassert>

#include "protocol/channel.hpp"

namespace pagecast {
namespace {

protocol::PoolGeometry geometry_for(const Budget& budget) {
  // A file needs a slot while it has a frame or is open.
  constexpr uint32_t kOpenFiles = 1U << 17;
  constexpr uint32_t kFileIds = 1U << (64 - kPageIndexBits);
  return {budget.page_shift(), budget.most_frames(), std::min(budget.most_frames() + kOpenFiles, kFileIds)};
}

}  // namespace

Pool::Pool(PoolContext context, uid_t user, Policy policy)
    : filler_(context.filler),
      memory_(geometry_for(context.budget), context.budget.chunk_frames(), context.filler.device(),
              context.prefaulter),
      engine_(std::move(policy), *this, 0),
      files_(memory_, engine_, context, user),
      statistics_(context.statistics),
      pins_(engine_, context.pins),
      growth_(context, user, memory_, engine_, pins_),
      contents_(memory_, engine_, files_, context.filler, pins_, statistics_),
      demands_(engine_, contents_, growth_, statistics_) {
  const PathRules& rules = context.rules;
  protocol::PoolHeader& header = memory_.view().header();
  header.wants_writes = rules.relaxed.empty() ? 0 : 1;
  header.has_rules = rules.include.empty() && rules.exclude.empty() && rules.no_prefetch.empty() ? 0 : 1;
  header.has_pins = rules.pin.empty() ? 0 : 1;
  update_limits(now());
}

Pool::~Pool() { assert(!filling()); }

void Pool::on_hit(const PoolRequest& request) {
  growth_.mark_used();
  const PageRun pages = request.page_ids();
  for (uint64_t place = 0; place < pages.count; ++place) {
    if (place + 4 < pages.count) engine_.preload(pages.first + place + 4);
    contents_.count_served(request, place);
  }
  engine_.prefetch();
}

void Pool::on_captured_read(const PoolRequest& request) {
  growth_.mark_used();
  growth_.make_room(request.pages.count);
  for (uint64_t place = 0; place < request.pages.count; ++place)
    contents_.load(request, place, /*read_by_client=*/false);
  statistics_.on_captured_read(request);
  engine_.prefetch();
}

void Pool::will_need(const PoolRequest& request) {
  growth_.mark_used();
  engine_.request_prefetch(request.page_ids(), request.source);
  // This cannot wait for the end of the turn, since the read itself may be the next access event.
  prefetch_or_grow();
}

void Pool::done_with(const PoolRequest& request) {
  const PageRun pages = request.page_ids();
  const Hint discard{.discard = true};
  if (pages.count <= request.file->frames.size) {
    for (PageId page = pages.first; page < pages.end(); ++page) engine_.hint(page, discard, request.source);
    return;
  }
  for (FrameId frame = request.file->frames.oldest; frame != kNoFrame; frame = files_.next_frame(frame)) {
    if (pages.contains(engine_.page_in(frame))) engine_.hint(engine_.page_in(frame), discard, request.source);
  }
}

bool Pool::run_ahead(Nanos time) {
  constexpr uint64_t kRequestedPagesPerTurn = 2048;
  engine_.limit_requested(kRequestedPagesPerTurn);
  growth_.finish_surrender();
  update_limits(time);
  prefetch_or_grow();
  return engine_.requested_held_back();
}

void Pool::prefetch_or_grow() {
  engine_.prefetch();
  if (growth_.grow_if_requested()) engine_.prefetch();
}

void Pool::update_limits(Nanos time) {
  const uint32_t potential = engine_.capacity() + growth_.available_frames();
  const uint32_t eighth = std::max(potential / 8, 1U);
  const advisor::Pacer& pacer = filler_.latest_pacer();
  lead_.observe(time, engine_.now(), pacer.meter().horizon());
  engine_.set_potential(potential);
  growth_.prepare_memory();
  engine_.set_lead(pacer.lead_for(lead_, potential, !engine_.sequences().empty()));
  if (std::exchange(evicted_, false)) evicting_until_ = time + kSecond;
  if (time > evicting_until_) evicting_until_ = 0;
  memory_.set_capacity(potential);
  memory_.set_evicting(evicting());
  memory_.set_client_side_reads(demands_.wants_client_side_reads(potential));
  memory_.set_max_demand(std::min(eighth, protocol::kMaxDemandPages));
}

bool Pool::exists(PageId page) const {
  const CachedFile* file = files_.find(file_of(page));
  return file != nullptr && file->readable() && file->treatment.prefetched &&
         index_of(page) < file->pages(memory_.geometry().page_shift);
}

bool Pool::admit_prefetch() {
  if (!contents_.has_room_for_fills()) return false;
  if (engine_.free_frames() > 0) return true;
  growth_.request_growth();
  // While the pool can still grow, a prefetch waits for that and evicts nothing.
  return growth_.available_frames() == 0;
}

void Pool::fetch(FrameId frame, const Access& access) {
  evicted_ |= engine_.free_frames() == 0 && growth_.available_frames() == 0;
  if (access.prefetch) demands_.on_prefetch();
  contents_.on_fetch(frame, access);
}

void Pool::evict(FrameId frame, PageId page, bool wasted, SourceId source) {
  contents_.on_evict(frame, page, wasted, source);
}

}  // namespace pagecast
