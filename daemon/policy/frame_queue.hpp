#pragma once

#include <algorithm>
#include <cassert>
#include <vector>

#include "common/page.hpp"
#include "common/preload_line.hpp"

namespace pagecast {

/// Frames in the order in which they were last pushed.
///
/// It is a log, in which an entry counts only while its frame's stamp points at it. Unlike a linked
/// list, moving a frame touches no neighbours, and the frames at the old end can be seen well ahead
/// without following links; in a large cache each of those is a miss in the processor's cache.
class FrameQueue {
 public:
  void reserve(size_t frames) {
    if (frames > stamps_.size()) stamps_.resize(frames, kAbsent);
  }

  /// Makes the frame the newest, whether or not it was in the queue.
  void push(FrameId frame) {
    if (end_ == log_.size()) compact();
    log_[end_] = frame;
    stamps_[frame] = end_++;
  }

  void erase(FrameId frame) { stamps_[frame] = kAbsent; }

  /// Returns the frame that was pushed longest ago, and discards dead entries on the way. Requires a queue
  /// that is not empty.
  FrameId oldest() {
    while (true) {
      while (sifted_ < begin_ + kLookahead && sift()) {
      }
      assert(begin_ < end_);
      if (stamps_[log_[begin_]] == begin_) return log_[begin_];
      ++begin_;
    }
  }

  /// Returns a frame that is, or lately was, about `places` from the old end; or kNoFrame. It sees kLookahead
  /// places past the latest `oldest`. For preloading only.
  FrameId ahead(uint32_t places) const {
    return begin_ + places < sifted_ ? log_[begin_ + places] : kNoFrame;
  }

  void preload(FrameId frame) const { preload_line(&stamps_[frame]); }

  static constexpr uint32_t kLookahead = 16;

 private:
  static constexpr uint32_t kAbsent = UINT32_MAX;

  /// Squeezes the dead entries out of the next stretch of the old end, if there is a whole one.
  bool sift() {
    constexpr uint32_t kStretch = 128;
    sifted_ = std::max(sifted_, begin_);
    if (end_ - sifted_ < kStretch) return false;
    sifted_ += kStretch;
    for (uint32_t at = sifted_; at < std::min(end_, sifted_ + kStretch); ++at) preload(log_[at]);
    uint32_t kept = sifted_;
    for (uint32_t at = sifted_; at-- > begin_;) {
      const FrameId frame = log_[at];
      const uint32_t stamp = stamps_[frame];
      const bool live = stamp == at;
      log_[kept - 1] = frame;
      kept -= live ? 1 : 0;
      stamps_[frame] = live ? kept : stamp;
    }
    begin_ = kept;
    return true;
  }

  void compact() {
    uint32_t kept = 0;
    for (uint32_t at = begin_; at < end_; ++at) {
      const FrameId frame = log_[at];
      if (stamps_[frame] != at) continue;
      log_[kept] = frame;
      stamps_[frame] = kept++;
    }
    begin_ = sifted_ = 0;
    end_ = kept;
    log_.resize(std::max<size_t>(log_.size(), std::min<size_t>(size_t{kept} * 8 + 1024, kAbsent)));
  }

  std::vector<FrameId> log_;
  std::vector<uint32_t> stamps_;
  uint32_t begin_ = 0;
  uint32_t sifted_ = 0;
  uint32_t end_ = 0;
};

}  // namespace pagecast
