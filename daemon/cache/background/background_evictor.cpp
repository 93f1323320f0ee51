// A slow evictor runs on another thread, over a copy of the cache that is kept a little short of full.
// So it names a few victims before they are needed. One that is hit meanwhile is spared, and when none
// is ready, the fallback chooses.

#include <algorithm>
#include <cassert>

#include "base/frame_list.hpp"
#include "base/page_map.hpp"
#include "cache/background/thread_executor.hpp"
#include "cache/background/worker_thread.hpp"
#include "policy/abilities.hpp"

namespace pagecast {
namespace {

/// The other thread's side. Any event may be lost, so it never assumes that it saw the one before.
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

  struct Result {
    FrameId frame = kNoFrame;
    uint64_t serial = 0;  ///< of the frame's latest use, as far as the worker knows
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
  void produce(const Give& give) {
    const size_t ahead = std::clamp<size_t>(entries_.size() / 16, 1, kMostVictimsAhead);
    while (!frames_.empty() && frames_.size() + ahead > entries_.size()) {
      const FrameId victim = evictor_->choose_victim(latest_);
      if (!give({victim, entries_[victim].serial})) return;
      untrack(victim, Removal::evicted);
    }
  }

 private:
  static constexpr size_t kMostVictimsAhead = 256;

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
    send(Kind::access, kNoFrame, access);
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
    const bool by_model = entries_[frame].named;
    if (why == Removal::evicted) ++(by_model ? counts_.model_victims : counts_.fallback_victims);
    fallback_->on_remove(frame, by_model ? Removal::dropped : why);
    spare(frame);
    entries_[frame].serial = 0;
    thread_.send({Kind::removal, frame, capacity_});
  }

  FrameId choose_victim(const Access& incoming) override {
    collect();
    return victims_.empty() ? fallback_->choose_victim(incoming) : victims_.oldest;
  }

 private:
  using Kind = EvictorWorker::Event::Kind;

  struct Entry {
    uint64_t serial = 0;  ///< of its latest use; 0 if not tracked
    bool named = false;   ///< as a victim, by the slow evictor
  };

  void send(Kind kind, FrameId frame, Access access) {
    access.page = names_.to_model(access.page);
    thread_.send({kind, frame, capacity_, uses_, access});
  }

  void use(FrameId frame, const Access& access) {
    entries_[frame].serial = ++uses_;
    send(Kind::use, frame, access);
  }

  void spare(FrameId frame) {
    if (std::exchange(entries_[frame].named, false)) links_.erase(victims_, frame);
  }

  void collect() {
    thread_.collect([this](const EvictorWorker::Result& result) {
      Entry& entry = entries_[result.frame];
      if (entry.serial == result.serial && !std::exchange(entry.named, true))
        links_.push(victims_, result.frame);
    });
  }

  std::unique_ptr<Evictor> fallback_;
  PageNames& names_;
  BackgroundCounts& counts_;
  std::vector<Entry> entries_;
  FrameLinks links_;
  FrameList victims_;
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
