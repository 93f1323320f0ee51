// S3-FIFO (Yang et al., SOSP 2023): new pages wait in a small queue, a tenth of the cache. Those hit
// twice there move to the main queue, which is a clock; the rest leave a ghost, and enter the main
// queue directly if they return while it lasts.

#include <algorithm>

#include "policy/evict/evictors.hpp"
#include "policy/ghost_list.hpp"

namespace pagecast {
namespace {

class S3Fifo final : public Evictor {
 public:
  void resize(uint32_t capacity) override {
    links_.reserve(capacity);
    entries_.resize(capacity);
    main_limit_ = capacity - std::min(capacity, std::max(capacity / 10, 1U));
    ghosts_.trim(main_limit_);
  }

  void on_insert(FrameId frame, const Access& access) override {
    // A prefetch is no evidence that the page is reused.
    const bool returned = ghosts_.take(access.page) && !access.prefetch;
    ghosts_.trim(main_limit_);
    entries_[frame] = {.page = access.page, .in_main = returned};
    links_.push(queue_of(frame), frame);
  }

  void on_hit(FrameId frame, const Access& access) override {
    uint8_t& hits = entries_[frame].hits;
    if (!access.first_use && hits < kMaxHits) ++hits;
  }

  void on_remove(FrameId frame, Removal why) override {
    links_.erase(queue_of(frame), frame);
    if (why == Removal::evicted && !entries_[frame].in_main) ghosts_.push(entries_[frame].page);
  }

  FrameId choose_victim(const Access& /*incoming*/) override {
    if (main_.size <= main_limit_) {
      while (!small_.empty()) {
        const FrameId frame = small_.oldest;
        if (entries_[frame].hits < kHitsToPromote) return frame;
        links_.move(small_, main_, frame);
        entries_[frame].hits = 0;
        entries_[frame].in_main = true;
      }
    }
    while (entries_[main_.oldest].hits > 0) {
      --entries_[main_.oldest].hits;
      links_.move(main_, main_, main_.oldest);
    }
    return main_.oldest;
  }

 private:
  struct Entry {
    PageId page = 0;
    uint8_t hits = 0;
    bool in_main = false;
  };

  static constexpr uint8_t kHitsToPromote = 2;
  static constexpr uint8_t kMaxHits = 3;

  FrameList& queue_of(FrameId frame) { return entries_[frame].in_main ? main_ : small_; }

  std::vector<Entry> entries_;
  FrameLinks links_;
  FrameList small_;
  FrameList main_;
  GhostList ghosts_;
  uint32_t main_limit_ = 0;
};

}  // namespace

std::unique_ptr<Evictor> make_s3fifo() { return std::make_unique<S3Fifo>(); }

}  // namespace pagecast
