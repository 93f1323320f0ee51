// MUSTACHE (Tolomei, Takanen and Pinelli, 2022), Algorithm 1: the fallback evictor chooses among the
// pages that the forecast does not name. If it names them all, the one named last goes.
//
// With several futures, a page counts as named if any of them names it, and as far away as its mean.
//
// A named page that the fallback chooses is set aside. Until it is hit, it is first in line at later
// evictions, which is just what LRU would do.

#include <algorithm>
#include <optional>

#include "base/frame_list.hpp"
#include "policy/abilities.hpp"
#include "policy/evict/learned.hpp"
#include "predict/futures.hpp"

namespace pagecast {
namespace {

class Mustache final : public EvictorWrapper, public ability::AccessObserver {
 public:
  Mustache(std::unique_ptr<Forecaster> model, uint32_t horizon, uint32_t futures,
           std::unique_ptr<Evictor> fallback)
      : model_(std::move(model)), fallback_(std::move(fallback)), horizon_(horizon), count_(futures) {}

  void resize(uint32_t capacity) override {
    entries_.resize(std::max<size_t>(entries_.size(), capacity));
    links_.reserve(capacity);
    fallback_->resize(capacity);
  }

  Parts parts() override { return {.driven = {fallback_.get()}}; }

  void on_access(const Access& access) override {
    if (model_) model_->observe(access.page, access.hit);
    futures_.reset();
  }

  void on_insert(FrameId frame, const Access& access) override {
    entries_[frame] = {access.page, access.hint.next_use};
    fallback_->on_insert(frame, access);
    ++in_fallback_;
  }

  void on_hit(FrameId frame, const Access& access) override {
    if (entries_[frame].aside) {
      links_.erase(aside_, frame);
      on_insert(frame, access);
    }
    entries_[frame].next_use = access.hint.next_use;
    fallback_->on_hit(frame, access);
  }

  void on_remove(FrameId frame, Removal why) override {
    if (entries_[frame].aside) return links_.erase(aside_, frame);
    fallback_->on_remove(frame, why);
    --in_fallback_;
  }

  FrameId choose_victim(const Access& incoming) override {
    if (model_ && !futures_) futures_.emplace(*model_, horizon_, count_);
    FrameId furthest = kNoFrame;
    float furthest_step = 0;
    const auto is_unnamed = [&](FrameId frame) {
      const float step = step_of(entries_[frame], incoming.time);
      if (furthest == kNoFrame || step > furthest_step)
        std::tie(furthest, furthest_step) = std::pair(frame, step);
      return step >= static_cast<float>(horizon_ + 1);
    };
    for (FrameId frame = aside_.oldest; frame != kNoFrame; frame = links_.newer(frame)) {
      if (is_unnamed(frame)) return frame;
    }
    while (in_fallback_ > 0) {
      const FrameId frame = fallback_->choose_victim(incoming);
      if (is_unnamed(frame)) return frame;
      on_remove(frame, Removal::dropped);
      entries_[frame].aside = true;
      links_.push(aside_, frame);
    }
    return furthest;
  }

 private:
  struct Entry {
    PageId page = 0;
    Time next_use = 0;
    bool aside = false;
  };

  float step_of(const Entry& entry, Time now) const {
    if (model_) return futures_->mean_step(entry.page);
    return static_cast<float>(std::min<Time>(entry.next_use - now, horizon_ + 1));
  }

  std::unique_ptr<Forecaster> model_;
  std::unique_ptr<Evictor> fallback_;
  std::optional<Futures> futures_;  // since the latest access
  std::vector<Entry> entries_;
  FrameLinks links_;
  FrameList aside_;
  uint32_t in_fallback_ = 0;
  uint32_t horizon_;
  uint32_t count_;
};

}  // namespace

std::unique_ptr<Evictor> make_mustache(std::unique_ptr<Forecaster> model, uint32_t horizon, uint32_t futures,
                                       std::unique_ptr<Evictor> fallback) {
  return std::make_unique<Mustache>(std::move(model), horizon, futures, std::move(fallback));
}

}  // namespace pagecast
