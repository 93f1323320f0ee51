#include "cache/pool/frame_contents.hpp"

namespace pagecast {

Engine::Outcome FrameContents::load(const PoolRequest& request, uint64_t place, bool read_by_client) {
  assert(request.file->readable());
  const Engine::Outcome outcome = engine_.access(request.access_at(place, engine_.now()));
  if (!outcome.hit && outcome.frame != kNoFrame) {
    filler_.add({this, request.file->shared_from_this(), request.pages.first + place, outcome.frame,
                 request.source, read_by_client});
  }
  record_use(request, outcome);
  return outcome;
}

void FrameContents::record_use(const PoolRequest& request, const Engine::Outcome& outcome) {
  if (!outcome.first_use) return;
  statistics_.on_prefetch_used(request);
  if (states_[outcome.frame] == State::filling_unused) states_[outcome.frame] = State::filling;
  memory_.mark_used(outcome.frame);
}

void FrameContents::on_fetch(FrameId frame, const Access& access) {
  CachedFile& file = *files_.find(file_of(access.page));
  files_.add_frame(file, frame);
  engine_.hold(frame);
  if (frame >= states_.size()) states_.resize(memory_.frames());
  states_[frame] = access.prefetch ? State::filling_unused : State::filling;
  memory_.list(frame, access.page);
  ++fills_;
  if (!access.prefetch) return;
  statistics_.on_prefetch(access.source, file);
  filler_.add({this, file.shared_from_this(), index_of(access.page), frame, access.source});
}

void FrameContents::on_evict(FrameId frame, PageId page, bool wasted, SourceId source) {
  memory_.retract(frame, page);
  states_[frame] = State::empty;
  pins_.unpin(frame);
  CachedFile& file = *files_.find(file_of(page));
  if (wasted) statistics_.on_prefetch_wasted(source, file);
  files_.remove_frame(file, frame);
}

void FrameContents::on_filled(FrameId frame, bool success) {
  // If the page was dropped during its fill, the frame is still empty, because the hold kept it from reuse.
  if (states_[frame] != State::empty) {
    if (success) {
      const PageId page = engine_.page_in(frame);
      memory_.publish(frame, states_[frame] == State::filling_unused);
      states_[frame] = State::ready;
      if (files_.find(file_of(page))->treatment.pinned) pins_.try_pin(frame);
    } else {
      engine_.drop(frame);
      states_[frame] = State::failed;
    }
  }
  engine_.release(frame);
  --fills_;
}

}  // namespace pagecast
