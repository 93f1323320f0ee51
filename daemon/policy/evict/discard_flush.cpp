// The deterministic algorithm of Theorem 1.2 in "Paging with Succinct Predictions" (Antoniadis et al.,
// ICML 2023): evicts a page predicted as a discard, and if there is none, empties the cache.

#include <array>

#include "base/frame_list.hpp"
#include "policy/abilities.hpp"
#include "policy/evict/evictors.hpp"

namespace pagecast {
namespace {

class DiscardFlush final : public Evictor, public ability::HintListener, public ability::EarlyEvictor {
 public:
  void resize(uint32_t capacity) override {
    links_.reserve(capacity);
    list_of_.resize(capacity);
  }

  void on_insert(FrameId frame, const Access& access) override {
    push(frame, access.hint.useless() ? kDiscards : kKept);
  }
  void on_hit(FrameId frame, const Access& access) override { on_hint(frame, access.hint, access.source); }

  void on_hint(FrameId frame, const Hint& hint, SourceId /*source*/) override {
    erase(frame);
    push(frame, hint.useless() ? kDiscards : kKept);
  }

  void on_remove(FrameId frame, Removal why) override {
    erase(frame);
    if (why != Removal::evicted || list_of_[frame] != kKept) return;
    while (!lists_[kKept].empty()) {
      const FrameId flushed = lists_[kKept].oldest;
      erase(flushed);
      push(flushed, kFlushed);
    }
  }

  FrameId choose_victim(const Access& /*incoming*/) override {
    if (!lists_[kFlushed].empty()) return surplus();
    return lists_[lists_[kDiscards].empty() ? kKept : kDiscards].oldest;
  }

  FrameId surplus() const override { return lists_[kFlushed].oldest; }

 private:
  enum List : uint8_t { kKept, kDiscards, kFlushed };

  void push(FrameId frame, List list) { links_.push(lists_[list_of_[frame] = list], frame); }
  void erase(FrameId frame) { links_.erase(lists_[list_of_[frame]], frame); }

  FrameLinks links_;
  std::array<FrameList, 3> lists_;
  std::vector<List> list_of_;
};

}  // namespace

std::unique_ptr<Evictor> make_discard_flush() { return std::make_unique<DiscardFlush>(); }

}  // namespace pagecast
