#include "cache/pool/demands.hpp"

namespace pagecast {

using protocol::Reason;

HeldRead Demands::load(const PoolRequest& request, bool read_by_client) {
  growth_.mark_used();
  growth_.make_room(request.pages.count);
  HeldRead read;
  for (uint64_t place = 0; place < request.pages.count; ++place) {
    const Engine::Outcome outcome = contents_.load(request, place, read_by_client);
    if (outcome.frame == kNoFrame) {
      read.failure = Reason::no_memory;
      break;
    }
    engine_.hold(outcome.frame);
    read.frames.push_back(outcome.frame);
    if (!outcome.hit) ++read.misses;
  }
  if (read.misses > 0) gate_.on_miss();
  return read;
}

HeldRead Demands::start(const PoolRequest& request) {
  if (!request.file->readable()) return {.failure = Reason::changed};
  HeldRead read = load(request, /*read_by_client=*/false);
  contents_.hurry(request);
  statistics_.on_demand(request, read.misses);
  engine_.prefetch();
  return read;
}

HeldRead Demands::start_client_side(const PoolRequest& request) {
  HeldRead read = request.file->readable() ? load(request, /*read_by_client=*/true)
                                           : HeldRead{.failure = Reason::changed};
  statistics_.on_client_side_read(request, read.frames.size() - read.misses);
  engine_.prefetch();
  return read;
}

std::optional<Reason> Demands::result_of(const HeldRead& read) const {
  using State = FrameContents::State;
  Reason failure = read.failure;
  bool waiting = false;
  for (const FrameId frame : read.frames) {
    const State state = contents_.state(frame);
    if (state == State::empty) failure = Reason::changed;
    if (state == State::failed) failure = Reason::io_error;
    waiting |= state != State::ready;
  }
  if (waiting && failure == Reason::none) return {};
  return failure;
}

void Demands::release(HeldRead& read) {
  for (const FrameId frame : read.frames) engine_.release(frame);
  read.frames.clear();
}

}  // namespace pagecast
