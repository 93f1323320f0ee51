// LIRS (Jiang and Zhang, SIGMETRICS 2002): 99% of the cache keeps hot pages, and the rest is a queue
// of cold ones, which gives the victim. A cold page turns hot if it returns while its last access is
// more recent than that of the stalest hot page. That is what the paper's stack records, so times
// stand in for it here. At most a cacheful of evicted pages is remembered.

#include <algorithm>

#include "base/frame_list.hpp"
#include "policy/evict/evictors.hpp"
#include "policy/ghost_list.hpp"

namespace pagecast {
namespace {

class Lirs final : public Evictor {
 public:
  void resize(uint32_t capacity) override {
    capacity_ = capacity;
    hot_limit_ = capacity - std::min(capacity, std::max(capacity / 100, 1U));
    entries_.resize(capacity);
    links_.reserve(capacity);
  }

  void on_insert(FrameId frame, const Access& access) override {
    entries_[frame] = {.page = access.page, .last_access = ghosts_.take(access.page).value_or(0)};
    ghosts_.trim(capacity_);
    if (access.prefetch) {
      links_.push(cold_, frame);
    } else {
      enqueue(frame);
    }
  }

  void on_hit(FrameId frame, const Access& /*access*/) override {
    links_.erase(list_of(frame), frame);
    enqueue(frame);
  }

  void on_remove(FrameId frame, Removal why) override {
    links_.erase(list_of(frame), frame);
    const Entry& entry = entries_[frame];
    if (why == Removal::evicted && is_recent(entry)) ghosts_.push(entry.page, entry.last_access);
  }

  FrameId choose_victim(const Access& /*incoming*/) override {
    return cold_.empty() ? hot_.oldest : cold_.oldest;
  }

 private:
  struct Entry {
    PageId page = 0;
    uint64_t last_access = 0;
    bool hot = false;
  };

  FrameList& list_of(FrameId frame) { return entries_[frame].hot ? hot_ : cold_; }

  bool is_recent(const Entry& entry) const {
    return !hot_.empty() && entry.last_access > entries_[hot_.oldest].last_access;
  }

  void enqueue(FrameId frame) {
    Entry& entry = entries_[frame];
    entry.hot = entry.hot || hot_.size < hot_limit_ || is_recent(entry);
    entry.last_access = ++clock_;
    links_.push(list_of(frame), frame);
    while (hot_.size > hot_limit_) {
      entries_[hot_.oldest].hot = false;
      links_.move(hot_, cold_, hot_.oldest);
    }
  }

  std::vector<Entry> entries_;
  FrameLinks links_;
  FrameList hot_;
  FrameList cold_;
  GhostList ghosts_;
  uint64_t clock_ = 0;
  uint32_t capacity_ = 0;
  uint32_t hot_limit_ = 0;
};

}  // namespace

std::unique_ptr<Evictor> make_lirs() { return std::make_unique<Lirs>(); }

}  // namespace pagecast
