#include "cache/pool/pinned_frames.hpp"

#include <cassert>
#include <utility>

namespace pagecast {

void PinnedFrames::try_pin(FrameId frame) {
  assert(!is_pinned(frame));
  // The quota alone is not enough, because other pools may have left this one less memory than that.
  if (shared_.used >= shared_.quota || count_ >= engine_.potential() / 2) return;
  engine_.hold(frame);
  if (frame >= pinned_.size()) pinned_.resize(frame + 1);
  pinned_[frame] = true;
  ++count_;
  ++shared_.used;
}

void PinnedFrames::unpin(FrameId frame) {
  if (!is_pinned(frame)) return;
  pinned_[frame] = false;
  unpinned_.push_back(frame);
  --count_;
  --shared_.used;
}

void PinnedFrames::release_unpinned() {
  for (const FrameId frame : std::exchange(unpinned_, {})) engine_.release(frame);
}

}  // namespace pagecast
