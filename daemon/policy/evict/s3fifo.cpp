// S3-FIFO (Yang et al., SOSP 2023): new pages wait in a small queue, a tenth of the cache. Those hit
// twice there move to the main queue, which is a clock; the rest leave a ghost, and enter the main
// queue directly if they return while it lasts.

#include <algorithm>

#include "policy/abilities.hpp"
#include "policy/evict/evictors.hpp"
#include "policy/frame_queue.hpp"
#include "policy/ghost_list.hpp"

namespace pagecast {
namespace {

class S3Fifo final : public Evictor, public ability::Preloader {
 public:
  void resize(uint32_t capacity) override {
    small_.reserve(capacity);
    main_.reserve(capacity);
    pages_.resize(std::max<size_t>(capacity, pages_.size()));
    states_.resize(pages_.size());
    main_limit_ = capacity - std::min(capacity, std::max(capacity / 10, 1U));
    ghosts_.trim(main_limit_);
  }

  void on_insert(FrameId frame, const Access& access) override {
    // A prefetch is no evidence that the page is reused.
    const bool returned = ghosts_.take(access.page) && !access.prefetch;
    ghosts_.trim(main_limit_);
    pages_[frame] = access.page;
    enqueue(frame, returned);
  }

  void on_hit(FrameId frame, const Access& access) override {
    uint8_t& hits = states_[frame].hits;
    hits = static_cast<uint8_t>(std::min<int>(hits + (access.first_use ? 0 : 1), kMaxHits));
  }

  void on_remove(FrameId frame, Removal why) override {
    dequeue(frame);
    if (why == Removal::evicted && !states_[frame].in_main) ghosts_.push(pages_[frame]);
  }

  FrameId choose_victim(const Access& /*incoming*/) override {
    const bool main_has_room = main_size_ <= main_limit_;
    while (main_has_room && small_size_ > 0) {
      const FrameId frame = small_.oldest();
      if (states_[frame].hits < kHitsToPromote) return frame;
      dequeue(frame);
      enqueue(frame, true);
    }
    while (true) {
      const FrameId frame = main_.oldest();
      if (states_[frame].hits == 0) return frame;
      --states_[frame].hits;
      main_.push(frame);
    }
  }

  void preload(const Upcoming& upcoming) override {
    for (const FrameId frame : upcoming.hits) preload_line(&states_[frame]);
    for (const PageId page : upcoming.missing) ghosts_.preload(page);
  }

  FrameId preload_victims() override {
    constexpr uint32_t kFar = FrameQueue::kLookahead - 1;
    if (main_size_ > main_limit_) return main_.ahead(kFar);
    if (const FrameId near = small_.ahead(kFar / 2); near != kNoFrame) ghosts_.preload(pages_[near]);
    const FrameId far = small_.ahead(kFar);
    if (far != kNoFrame) preload_line(&pages_[far]);
    return far;
  }

 private:
  struct State {
    uint8_t hits = 0;
    bool in_main = false;
  };

  static constexpr uint8_t kHitsToPromote = 2;
  static constexpr uint8_t kMaxHits = 3;

  void enqueue(FrameId frame, bool in_main) {
    states_[frame] = {0, in_main};
    (in_main ? main_ : small_).push(frame);
    ++(in_main ? main_size_ : small_size_);
  }

  void dequeue(FrameId frame) {
    (states_[frame].in_main ? main_ : small_).erase(frame);
    --(states_[frame].in_main ? main_size_ : small_size_);
  }

  std::vector<PageId> pages_;
  std::vector<State> states_;
  FrameQueue small_;
  FrameQueue main_;
  GhostList ghosts_;
  uint32_t small_size_ = 0;
  uint32_t main_size_ = 0;
  uint32_t main_limit_ = 0;
};

}  // namespace

std::unique_ptr<Evictor> make_s3fifo() { return std::make_unique<S3Fifo>(); }

}  // namespace pagecast
