// ARC (Megiddo and Modha, FAST 2003): one LRU list for pages seen once and one for pages seen again.
// Each remembers what it evicted, and grows at the cost of the other when such a page returns.

#include <algorithm>
#include <utility>

#include "base/frame_list.hpp"
#include "policy/evict/evictors.hpp"
#include "policy/ghost_list.hpp"

namespace pagecast {
namespace {

class Arc final : public Evictor {
 public:
  void resize(uint32_t capacity) override {
    capacity_ = capacity;
    target_ = std::min<double>(target_, capacity);
    entries_.resize(capacity);
    links_.reserve(capacity);
  }

  void on_insert(FrameId frame, const Access& access) override {
    target_ = target_after(access);
    const bool returned = ghosts_[kOnce].take(access.page) || ghosts_[kAgain].take(access.page);
    entries_[frame] = {access.page, returned && !access.prefetch ? kAgain : kOnce};
    links_.push(lists_[entries_[frame].list], frame);

    // The ghost of the page that made room counts only from here, as in the paper.
    // In the background, a victim that was spared can be the very next page to come in.
    if (victim_ && victim_->page != access.page) ghosts_[victim_->list].push(victim_->page);
    victim_.reset();
    ghosts_[kOnce].trim(capacity_ - lists_[kOnce].size);
    ghosts_[kAgain].trim(2 * uint64_t{capacity_} - lists_[kOnce].size - lists_[kAgain].size -
                         ghosts_[kOnce].size());
  }

  void on_hit(FrameId frame, const Access& access) override {
    Entry& entry = entries_[frame];
    const size_t to = access.first_use ? kOnce : kAgain;
    links_.move(lists_[std::exchange(entry.list, to)], lists_[to], frame);
  }

  void on_remove(FrameId frame, Removal why) override {
    links_.erase(lists_[entries_[frame].list], frame);
    if (why == Removal::evicted) victim_ = entries_[frame];
  }

  FrameId choose_victim(const Access& incoming) override {
    const double target = target_after(incoming);
    const double once = lists_[kOnce].size;
    const bool over = once > target || (once == target && ghosts_[kAgain].contains(incoming.page));
    return lists_[lists_[kAgain].empty() || (once > 0 && over) ? kOnce : kAgain].oldest;
  }

 private:
  static constexpr size_t kOnce = 0;
  static constexpr size_t kAgain = 1;

  struct Entry {
    PageId page = 0;
    size_t list = kOnce;
  };

  double target_after(const Access& miss) const {
    if (miss.prefetch) return target_;
    const double once = ghosts_[kOnce].size();
    const double again = ghosts_[kAgain].size();
    if (ghosts_[kOnce].contains(miss.page))
      return std::min<double>(target_ + std::max(again / once, 1.0), capacity_);
    if (ghosts_[kAgain].contains(miss.page)) return std::max(target_ - std::max(once / again, 1.0), 0.0);
    return target_;
  }

  std::vector<Entry> entries_;
  FrameLinks links_;
  std::array<FrameList, 2> lists_;
  std::array<GhostList, 2> ghosts_;
  std::optional<Entry> victim_;
  double target_ = 0;  // for the size of the first list
  uint32_t capacity_ = 0;
};

}  // namespace

std::unique_ptr<Evictor> make_arc() { return std::make_unique<Arc>(); }

}  // namespace pagecast
