// MQ (Zhou, Philbin and Li, USENIX 2001): eight LRU queues, by the logarithm of how often a page was
// accessed. A page idle for a lifetime, here one cacheful of accesses, sinks a queue; the lowest queue
// gives the victim; and counts are remembered for four cachefuls of evicted pages.

#include <algorithm>
#include <bit>

#include "base/frame_list.hpp"
#include "policy/evict/evictors.hpp"
#include "policy/ghost_list.hpp"

namespace pagecast {
namespace {

class MultiQueue final : public Evictor {
 public:
  void resize(uint32_t capacity) override {
    capacity_ = capacity;
    entries_.resize(capacity);
    links_.reserve(capacity);
  }

  void on_insert(FrameId frame, const Access& access) override {
    entries_[frame] = {.page = access.page, .count = history_.take(access.page).value_or(0)};
    history_.trim(4 * uint64_t{capacity_});
    enqueue(frame, access);
  }

  void on_hit(FrameId frame, const Access& access) override {
    links_.erase(queues_[entries_[frame].queue], frame);
    enqueue(frame, access);
  }

  void on_remove(FrameId frame, Removal why) override {
    links_.erase(queues_[entries_[frame].queue], frame);
    if (why == Removal::evicted) history_.push(entries_[frame].page, entries_[frame].count);
  }

  FrameId choose_victim(const Access& /*incoming*/) override {
    return std::ranges::find_if_not(queues_, &FrameList::empty)->oldest;
  }

 private:
  struct Entry {
    PageId page = 0;
    uint64_t count = 0;
    Time expiry = 0;
    size_t queue = 0;
  };

  void enqueue(FrameId frame, const Access& access) {
    Entry& entry = entries_[frame];
    entry.count += access.prefetch ? 0 : 1;
    entry.queue = std::min<size_t>(std::bit_width(entry.count / 2), queues_.size() - 1);
    entry.expiry = access.time + capacity_;
    links_.push(queues_[entry.queue], frame);

    for (size_t queue = 1; queue < queues_.size(); ++queue) {
      const FrameId idle = queues_[queue].oldest;
      if (idle == kNoFrame || entries_[idle].expiry >= access.time) continue;
      links_.move(queues_[queue], queues_[queue - 1], idle);
      entries_[idle].queue = queue - 1;
      entries_[idle].expiry = access.time + capacity_;
    }
  }

  std::vector<Entry> entries_;
  FrameLinks links_;
  std::array<FrameList, 8> queues_;
  GhostList history_;
  uint32_t capacity_ = 0;
};

}  // namespace

std::unique_ptr<Evictor> make_mq() { return std::make_unique<MultiQueue>(); }

}  // namespace pagecast
