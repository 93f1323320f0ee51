#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "common/page.hpp"
#include "common/preload_line.hpp"

namespace pagecast {

/// A doubly linked list of frames, whose links live in a FrameLinks.
struct FrameList {
  FrameId oldest = kNoFrame;
  FrameId newest = kNoFrame;
  uint32_t size = 0;

  bool empty() const { return size == 0; }
};

/// The links of any number of FrameLists. A frame is in at most one of them.
class FrameLinks {
 public:
  void reserve(size_t frames) {
    if (frames > links_.size()) links_.resize(frames);
  }

  /// Makes `frame` the newest of `list`.
  void push(FrameList& list, FrameId frame) {
    links_[frame] = {list.newest, kNoFrame};
    (list.newest == kNoFrame ? list.oldest : links_[list.newest].newer) = frame;
    list.newest = frame;
    ++list.size;
  }

  void erase(FrameList& list, FrameId frame) {
    const Link link = links_[frame];
    (link.older == kNoFrame ? list.oldest : links_[link.older].newer) = link.newer;
    (link.newer == kNoFrame ? list.newest : links_[link.newer].older) = link.older;
    --list.size;
  }

  /// The lists may be the same one.
  void move(FrameList& from, FrameList& to, FrameId frame) {
    erase(from, frame);
    push(to, frame);
  }

  void preload(FrameId frame) const { preload_line(&links_[frame]); }

  void preload_neighbours(FrameId frame) const {
    preload(std::min<FrameId>(links_[frame].older, static_cast<FrameId>(links_.size() - 1)));
    preload(std::min<FrameId>(links_[frame].newer, static_cast<FrameId>(links_.size() - 1)));
  }

  /// kNoFrame after the newest.
  FrameId newer(FrameId frame) const { return links_[frame].newer; }

 private:
  struct Link {
    FrameId older = kNoFrame;
    FrameId newer = kNoFrame;
  };

  std::vector<Link> links_;
};

}  // namespace pagecast
