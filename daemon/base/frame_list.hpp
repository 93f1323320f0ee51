#pragma once

#include <algorithm>
#include <cassert>
#include <cstddef>
#include <vector>

#include "common/page.hpp"
#include "common/preload_line.hpp"

namespace pagecast {

/// The two ends of a doubly linked list of frames. The links are in a FrameLinks, which makes all changes.
struct FrameList {
  FrameId oldest = kNoFrame;
  FrameId newest = kNoFrame;
  uint32_t size = 0;

  bool empty() const { return size == 0; }
};

/// Holds the links of any number of FrameLists, in an array indexed by frame. A frame can be in at most one
/// of those lists at a time. It is not thread-safe.
class FrameLinks {
 public:
  /// Makes room for frames 0 to `frames` - 1. It never shrinks.
  void reserve(size_t frames) {
    if (frames > links_.size()) links_.resize(frames);
  }

  /// Makes `frame` the newest of `list`. Requires a frame for which room was reserved, and which is in no
  /// list.
  void push(FrameList& list, FrameId frame) {
    assert(frame < links_.size() && frame != list.newest && frame != list.oldest);
    links_[frame] = {list.newest, kNoFrame};
    (list.newest == kNoFrame ? list.oldest : links_[list.newest].newer) = frame;
    list.newest = frame;
    ++list.size;
  }

  /// Removes `frame` from `list`. Requires that it is in that list.
  void erase(FrameList& list, FrameId frame) {
    assert(frame < links_.size() && !list.empty());
    const Link link = links_[frame];
    assert((link.older == kNoFrame ? list.oldest : links_[link.older].newer) == frame);
    assert((link.newer == kNoFrame ? list.newest : links_[link.newer].older) == frame);
    (link.older == kNoFrame ? list.oldest : links_[link.older].newer) = link.newer;
    (link.newer == kNoFrame ? list.newest : links_[link.newer].older) = link.older;
    --list.size;
  }

  /// Removes `frame` from `from` and makes it the newest of `to`, which may be the same list.
  void move(FrameList& from, FrameList& to, FrameId frame) {
    erase(from, frame);
    push(to, frame);
  }

  /// Starts loading a frame's links into the processor's cache.
  void preload(FrameId frame) const { preload_line(&links_[frame]); }

  /// Starts loading the links of the frames on either side, which erase() will write to.
  void preload_neighbours(FrameId frame) const {
    preload(std::min<FrameId>(links_[frame].older, static_cast<FrameId>(links_.size() - 1)));
    preload(std::min<FrameId>(links_[frame].newer, static_cast<FrameId>(links_.size() - 1)));
  }

  /// Returns the frame after `frame` in its list, or kNoFrame if it is the newest.
  FrameId newer(FrameId frame) const { return links_[frame].newer; }

 private:
  struct Link {
    FrameId older = kNoFrame;
    FrameId newer = kNoFrame;
  };

  std::vector<Link> links_;
};

}  // namespace pagecast
