// A slow evictor runs on another thread, over a copy of the cache that is kept a little short of full.
// So it names a few victims before they are needed. One that is hit meanwhile is spared, and when none
// is ready, the understudy chooses.

#include <algorithm>
#include <cassert>

#include "base/frame_list.hpp"
#include "base/page_map.hpp"
#include "cache/background/thread_executor.hpp"
#include "cache/background/worker_thread.hpp"
#include "policy/abilities.hpp"

namespace pagecast {
namespace {

/// The other thread's side. Any event may be lost, so it trusts none to follow from the last.
class EvictorWorker {
 public:
  struct Event {
    enum class Kind : uint8_t { access, use, removal };

    Kind kind = Kind::access;
    FrameId frame = kNoFrame;
    uint32_t capacity = 0;
    uint64_t serial = 0;  ///< of a use
    Access access;
  };

  struct Advice {
    FrameId frame = kNoFrame;
    uint64_t serial = 0;  ///< of the frame's latest use, as far as the mind knows
  };

  explicit EvictorWorker(std::unique_ptr<Evictor> evictor)
      : evictor_(std::move(evictor)), abilities_(Abilities::of(*evictor_)) {
    assert(!abilities_.depend_on_tracked_frames());
    assert(abilities_.growth_aware.empty() && abilities_.persistent.empty());
  }

  void take(const Event& event) {
    if (event.capacity != entries_.size()) resize(event.capacity);
    if (event.kind == Event::Kind::removal) return untrack(event.frame, Removal::dropped);
    latest_ = event.access;
    if (event.kind == Event::Kind::access) {
      for (ability::AccessObserver* observer : abilities_.observers) observer->on_access(event.access);
      return;
    }
    const auto found = frames_.find(event.access.page);
    if (found != frames_.end() && found->second == event.frame) {
      evictor_->on_hit(event.frame, event.access);
    } else {
      if (found != frames_.end()) untrack(found->second, Removal::dropped);
      untrack(event.frame, Removal::dropped);
      evictor_->on_insert(event.frame, event.access);
      frames_[event.access.page] = event.frame;
    }
    entries_[event.frame] = {event.access.page, event.serial};
  }

  template <typename Give>
  void advise(const Give& give) {
    const size_t stock = std::clamp<size_t>(entries_.size() / 16, 1, kLargestStock);
    while (!frames_.empty() && frames_.size() + stock > entries_.size()) {
      const FrameId victim = evictor_->choose_victim(latest_);
      if (!give({victim, entries_[victim].serial})) return;
      untrack(victim, Removal::evicted);
    }
  }

 private:
  static constexpr size_t kLargestStock = 256;

  struct Entry {
    PageId page = 0;
    uint64_t serial = 0;  ///< 0 if not tracked
  };

  void untrack(FrameId frame, Removal why) {
    if (std::exchange(entries_[frame].serial, 0) == 0) return;
    frames_.erase(entries_[frame].page);
    evictor_->on_remove(frame, why);
  }

  void resize(uint32_t capacity) {
    for (FrameId frame = capacity; frame < entries_.size(); ++frame) untrack(frame, Removal::dropped);
    entries_.resize(capacity);
    evictor_->resize(capacity);
  }

  std::unique_ptr<Evictor> evictor_;
  Abilities abilities_;
  std::vector<Entry> entries_;
  PageMap<FrameId> frames_;
  Access latest_;
};

class BackgroundEvictor final : public EvictorWrapper, public ability::AccessObserver {
 public:
  BackgroundEvictor(std::unique_ptr<Evictor> slow, std::unique_ptr<Evictor> fallback, PageNames& names,
                    BackgroundCounts& counts)
      : fallback_(std::move(fallback)),
        names_(names),
        counts_(counts),
        thread_(EvictorWorker(std::move(slow)), counts) {}

  void resize(uint32_t capacity) override {
    capacity_ = capacity;
    entries_.resize(std::max<size_t>(entries_.size(), capacity));
    links_.reserve(capacity);
    fallback_->resize(capacity);
  }

  /// The slow evictor is not listed, since no other thread may call it. EvictorWorker serves it.
  Parts parts() override { return {.driven = {fallback_.get()}}; }

  void on_access(const Access& access) override {
    tell(Kind::access, kNoFrame, access);
    collect();
  }

  void on_insert(FrameId frame, const Access& access) override {
    fallback_->on_insert(frame, access);
    use(frame, access);
  }

  void on_hit(FrameId frame, const Access& access) override {
    fallback_->on_hit(frame, access);
    spare(frame);
    use(frame, access);
  }

  void on_remove(FrameId frame, Removal why) override {
    const bool advised = entries_[frame].doomed;
    if (why == Removal::evicted) ++(advised ? counts_.advised : counts_.unadvised);
    fallback_->on_remove(frame, advised ? Removal::dropped : why);
    spare(frame);
    entries_[frame].serial = 0;
    thread_.tell({Kind::removal, frame, capacity_});
  }

  FrameId choose_victim(const Access& incoming) override {
    collect();
    return doomed_.empty() ? fallback_->choose_victim(incoming) : doomed_.oldest;
  }

 private:
  using Kind = EvictorWorker::Event::Kind;

  struct Entry {
    uint64_t serial = 0;  ///< of its latest use; 0 if not tracked
    bool doomed = false;
  };

  void tell(Kind kind, FrameId frame, Access access) {
    access.page = names_.to_model(access.page);
    thread_.tell({kind, frame, capacity_, uses_, access});
  }

  void use(FrameId frame, const Access& access) {
    entries_[frame].serial = ++uses_;
    tell(Kind::use, frame, access);
  }

  void spare(FrameId frame) {
    if (std::exchange(entries_[frame].doomed, false)) links_.erase(doomed_, frame);
  }

  void collect() {
    thread_.collect([this](const EvictorWorker::Advice& advice) {
      Entry& entry = entries_[advice.frame];
      if (entry.serial == advice.serial && !std::exchange(entry.doomed, true))
        links_.push(doomed_, advice.frame);
    });
  }

  std::unique_ptr<Evictor> fallback_;
  PageNames& names_;
  BackgroundCounts& counts_;
  std::vector<Entry> entries_;
  FrameLinks links_;
  FrameList doomed_;
  uint64_t uses_ = 0;
  uint32_t capacity_ = 0;
  WorkerThread<EvictorWorker> thread_;
};

}  // namespace

std::unique_ptr<Evictor> make_background_evictor(std::unique_ptr<Evictor> slow,
                                                 std::unique_ptr<Evictor> fallback, PageNames& names,
                                                 BackgroundCounts& counts) {
  return std::make_unique<BackgroundEvictor>(std::move(slow), std::move(fallback), names, counts);
}

}  // namespace pagecast
