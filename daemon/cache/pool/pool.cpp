#include "cache/pool/pool.hpp"

#include <algorithm>

#include "common/error.hpp"
#include "protocol/channel.hpp"

namespace pagecast {
namespace {

using protocol::Reason;

protocol::PoolGeometry geometry_for(const Budget& budget) {
  // A file is known while it has a frame or is open.
  constexpr uint32_t kOpenFiles = 1U << 17;
  constexpr uint32_t kFileIds = 1U << (64 - kPageIndexBits);
  return {budget.page_shift(), budget.most_frames(), std::min(budget.most_frames() + kOpenFiles, kFileIds)};
}

}  // namespace

Pool::Pool(PoolContext context, uid_t user, Policy policy)
    : context_(context),
      user_(user),
      memory_(geometry_for(context.budget), context.budget.chunk_frames(), context.filler.device(),
              context.prefaulter),
      engine_(std::move(policy), *this, 0),
      files_(memory_, engine_, context, user) {
  context_.budget.join(*this);
  const PathRules& rules = context_.rules;
  protocol::PoolHeader& header = memory_.view().header();
  header.wants_writes = rules.relaxed.empty() ? 0 : 1;
  header.has_rules = rules.include.empty() && rules.exclude.empty() && rules.no_prefetch.empty() ? 0 : 1;
  header.has_pins = rules.pin.empty() ? 0 : 1;
  update_limits(now());
}

Pool::~Pool() {
  context_.pins.used -= pins_;
  context_.budget.leave(*this);
  while (memory_.chunks() > 0) context_.budget.give_back(*this, memory_.remove_chunk());
}

void Pool::reserve() {
  memory_.commit();
  make_room(context_.budget.frames());
}

Access Pool::access_for(const Request& request, uint64_t place) const {
  Access access{.page = page_id(request.file->id, request.pages.first + place),
                .hint = request.hint,
                .source = request.source,
                .place = static_cast<uint32_t>(place),
                .request_pages = static_cast<uint32_t>(request.pages.count)};
  if (access.hint.next_use != 0 && access.hint.next_use != kNever) access.hint.next_use += engine_.now() + 1;
  return access;
}

void Pool::count_use(const Request& request, const Engine::Outcome& outcome) {
  if (!outcome.first_use) return;
  context_.statistics.count(request.source, request.file->stats, &CacheStats::prefetch_used);
  if (contents_[outcome.frame] == Content::filling_unused) contents_[outcome.frame] = Content::filling;
  memory_.mark_used(outcome.frame);
}

void Pool::on_hit(const Request& request) {
  last_used_ = coarse_now();
  for (uint64_t place = 0; place < request.pages.count; ++place) {
    if (place + 4 < request.pages.count)
      engine_.preload(page_id(request.file->id, request.pages.first + place + 4));
    count_use(request, engine_.count_served(access_for(request, place)));
  }
  engine_.prefetch();
}

Pool::Demand Pool::load(const Request& request) {
  last_used_ = coarse_now();
  make_room(request.pages.count);
  Demand demand;
  for (uint64_t place = 0; place < request.pages.count; ++place) {
    const Engine::Outcome outcome = engine_.access(access_for(request, place));
    if (outcome.frame == kNoFrame) {
      demand.failure = Reason::no_memory;
      break;
    }
    count_use(request, outcome);
    engine_.hold(outcome.frame);
    demand.frames.push_back(outcome.frame);
    if (!outcome.hit) ++demand.misses;
  }
  if (demand.misses > 0) client_read_gate_.on_miss();
  return demand;
}

Pool::Demand Pool::demand(const Request& request) {
  Demand demand = load(request);
  context_.statistics.count(request.source, request.file->stats, &CacheStats::waits);
  context_.statistics.count(request.source, request.file->stats, &CacheStats::misses, demand.misses);
  engine_.prefetch();
  return demand;
}

Pool::Demand Pool::client_side_read(const Request& request) {
  loading_client_side_read_ = true;
  Demand demand = request.file->readable() ? load(request) : Demand{.failure = Reason::changed};
  loading_client_side_read_ = false;
  // The client has counted none of the pages, since it cannot tell which were on their way.
  const uint64_t hits = demand.frames.size() - demand.misses;
  context_.statistics.count(request.source, request.file->stats, &CacheStats::hits, hits);
  context_.statistics.count(request.source, request.file->stats, &CacheStats::misses,
                            request.pages.count - hits);
  engine_.prefetch();
  return demand;
}

bool Pool::settled(Demand& demand) const {
  bool waiting = false;
  for (const FrameId frame : demand.frames) {
    if (contents_[frame] == Content::none) demand.failure = Reason::changed;
    if (contents_[frame] == Content::failed) demand.failure = Reason::io_error;
    waiting |= contents_[frame] != Content::ready;
  }
  return !waiting || demand.failure != Reason::none;
}

void Pool::release(Demand& demand) {
  for (const FrameId frame : demand.frames) engine_.release(frame);
  demand.frames.clear();
}

void Pool::follow(const Request& request) {
  last_used_ = coarse_now();
  make_room(request.pages.count);
  for (uint64_t place = 0; place < request.pages.count; ++place) {
    count_use(request, engine_.access(access_for(request, place)));
  }
  context_.statistics.count(request.source, request.file->stats, &CacheStats::captured, request.pages.count);
  engine_.prefetch();
}

bool Pool::has_room_for_fills() const {
  // Frames cannot be evicted while they fill, and a demand must always find one.
  return fills_ <= engine_.potential() / 4 && context_.filler.can_prefetch();
}

bool Pool::restore(const CachedFile& file, PageRun& pages) {
  constexpr uint64_t kAtOnce = 128;
  if (context_.budget.free_frames(*this) > 0) make_room(1);
  const uint64_t count = std::min<uint64_t>({pages.count, kAtOnce, engine_.free_frames()});
  Engine::Proposal proposal{.pages = {page_id(file.id, pages.first), count}, .budgeted = false};
  const uint64_t done =
      engine_.offer(proposal) == Engine::Verdict::blocked ? count - proposal.pages.count : count;
  pages = {pages.first + done, pages.count - done};
  return count > 0;
}

void Pool::close_restored(CachedFile& file) {
  context_.filler.flush();
  file.refilled = file.opens == 1;
  files_.close(file);
}

void Pool::will_need(const Request& request) {
  last_used_ = coarse_now();
  engine_.request_prefetch({page_id(request.file->id, request.pages.first), request.pages.count},
                           request.source);
  // Now, since the read itself may be the next note.
  prefetch_or_grow();
}

void Pool::done_with(const Request& request) {
  const PageRun pages{page_id(request.file->id, request.pages.first), request.pages.count};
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
  finish_surrender();
  update_limits(time);
  prefetch_or_grow();
  return engine_.requested_held_back();
}

void Pool::prefetch_or_grow() {
  engine_.prefetch();
  // A prefetch that found no free frame is a reason to grow, just as a miss is.
  if (std::exchange(crowded_, false)) {
    make_room(1);
    engine_.prefetch();
  }
}

void Pool::update_limits(Nanos time) {
  const uint32_t potential = engine_.capacity() + context_.budget.free_frames(*this);
  const uint32_t eighth = std::max(potential / 8, 1U);
  const uint64_t lead = pacer_.lead(engine_.now(), time, context_.filler.latency());
  engine_.set_potential(potential);
  memory_.prepare(context_.budget.spare_chunks(*this));
  // Beyond what the device will take at once, more lead only holds frames.
  const uint64_t useful = std::max<uint64_t>(Filler::kPrefetchBytes >> context_.budget.page_shift(), 256);
  engine_.set_lead(static_cast<uint32_t>(std::min<uint64_t>({lead, eighth, useful})));
  if (std::exchange(evicted_, false)) evicting_until_ = time + kSecond;
  if (time > evicting_until_) evicting_until_ = 0;
  memory_.set_capacity(potential);
  memory_.set_evicting(evicting());
  memory_.set_client_side_reads(client_read_gate_.open(potential));
  memory_.set_max_demand(std::min(eighth, protocol::kMaxDemandPages));
}

bool Pool::exists(PageId page) const {
  const CachedFile* file = files_.find(file_of(page));
  return file != nullptr && file->readable() && file->treatment.prefetched &&
         index_of(page) < file->pages(memory_.geometry().page_shift);
}

bool Pool::can_prefetch() {
  if (!has_room_for_fills()) return false;
  if (engine_.free_frames() > 0) return true;
  crowded_ = true;
  // While the pool can still grow, a prefetch waits for that and evicts nothing.
  return context_.budget.free_frames(*this) == 0;
}

void Pool::fetch(FrameId frame, const Access& access) {
  CachedFile& file = *files_.find(file_of(access.page));
  files_.add_frame(file, frame);
  evicted_ |= engine_.free_frames() == 0 && context_.budget.free_frames(*this) == 0;
  engine_.hold(frame);
  contents_[frame] = access.prefetch ? Content::filling_unused : Content::filling;
  ++fills_;
  if (access.prefetch) {
    context_.statistics.count(access.source, file.stats, &CacheStats::prefetched);
    client_read_gate_.on_prefetch();
  }
  context_.filler.add({this, file.shared_from_this(), index_of(access.page), frame, access.source,
                       loading_client_side_read_ && !access.prefetch});
}

void Pool::evict(FrameId frame, PageId page, bool wasted, SourceId source) {
  if (contents_[frame] == Content::ready) memory_.retract(frame, page);
  contents_[frame] = Content::none;
  if (pinned_[frame]) {
    pinned_[frame] = false;
    unpinned_.push_back(frame);
    --pins_;
    --context_.pins.used;
  }
  CachedFile& file = *files_.find(file_of(page));
  if (wasted) context_.statistics.count(source, file.stats, &CacheStats::prefetch_wasted);
  files_.remove_frame(file, frame);
}

void Pool::on_filled(FrameId frame, bool success) {
  // A page that was dropped on its way leaves `none` here: the hold kept the frame from reuse.
  if (contents_[frame] != Content::none) {
    if (success) {
      memory_.publish(frame, engine_.page_in(frame), contents_[frame] == Content::filling_unused);
      contents_[frame] = Content::ready;
      if (context_.pins.used < context_.pins.quota) pin(frame);
    } else {
      engine_.drop(frame);
      contents_[frame] = Content::failed;
    }
  }
  engine_.release(frame);
  --fills_;
}

void Pool::pin(FrameId frame) {
  // Other pools may have left this one less than the quota.
  if (!files_.find(file_of(engine_.page_in(frame)))->treatment.pinned || pins_ >= engine_.potential() / 2)
    return;
  engine_.hold(frame);
  pinned_[frame] = true;
  ++pins_;
  ++context_.pins.used;
}

void Pool::release_unpinned() {
  for (const FrameId frame : std::exchange(unpinned_, {})) engine_.release(frame);
}

void Pool::make_room(uint64_t frames) {
  while (engine_.free_frames() < frames && engine_.capacity() == memory_.frames()) {
    const auto chunk = context_.budget.take(*this);
    if (!chunk) return;
    const int error = memory_.add_chunk(*chunk);
    if (error != 0 && error != EOPNOTSUPP) {
      context_.statistics.fall_back(
          "registered_buffers",
          "registering buffers was refused (" + describe_errno(error) +
              "): fills cost a little more; raise the limit on locked memory (ulimit -l)");
    }
    contents_.resize(memory_.frames());
    pinned_.resize(memory_.frames());
    engine_.resize(memory_.frames());
  }
}

void Pool::surrender_chunk() {
  if (engine_.capacity() == memory_.frames())
    engine_.resize(memory_.frames() - context_.budget.chunk_frames());
  finish_surrender();
}

void Pool::finish_surrender() {
  release_unpinned();
  if (engine_.capacity() == memory_.frames()) return;
  for (FrameId frame = engine_.capacity(); frame < memory_.frames(); ++frame) {
    if (engine_.held(frame)) return;
  }
  context_.budget.give_back(*this, memory_.remove_chunk());
}

}  // namespace pagecast
