// A chooser runs on another thread, and the pages that it names are fetched when they arrive. The reader
// moves on meanwhile and the device needs lead time, so it also names the likeliest path ahead.

#include <algorithm>

#include "cache/background/thread_executor.hpp"
#include "cache/background/worker_thread.hpp"
#include "policy/engine.hpp"

namespace pagecast {
namespace {

class ChooserWorker {
 public:
  struct Event {
    PageId page = 0;
    SourceId source = 0;
    bool hit = false;
    uint32_t swaps = 0;
    uint32_t reach = 0;
    uint32_t capacity = 0;
  };

  struct Result {
    PageId page = 0;
    SourceId source = 0;
  };

  explicit ChooserWorker(std::unique_ptr<Chooser> chooser) : chooser_(std::move(chooser)) {}

  void take(const Event& event) {
    chooser_->observe(event.page, event.hit);
    latest_ = event;
  }

  template <typename Give>
  void produce(const Give& give) {
    const Event event = std::exchange(latest_, {});
    if (event.swaps == 0) return;
    for (const auto& pages : {chooser_->choose(event.swaps, event.capacity, [](PageId) { return false; }),
                              chooser_->path(event.reach)}) {
      for (const PageId page : pages) {
        if (!give({page, event.source})) return;
      }
    }
  }

 private:
  std::unique_ptr<Chooser> chooser_;
  Event latest_;
};

class BackgroundPrefetcher final : public Prefetcher {
 public:
  BackgroundPrefetcher(std::unique_ptr<Chooser> slow, uint32_t horizon, PageNames& names,
                       BackgroundCounts& counts)
      : horizon_(horizon), names_(names), thread_(ChooserWorker(std::move(slow)), counts) {
    allowance_.top_up_to(kFirstAllowance);
  }

  void on_access(const Access& access) override {
    allowance_.on_access(access.first_use, kLargestAllowance);
    event_.page = names_.to_model(access.page);
    event_.source = access.source;
    event_.hit = access.hit;
    thread_.send(event_);
  }

  void propose(Engine& engine) override {
    event_.capacity = engine.potential();
    event_.swaps = std::min(engine.swaps(), event_.capacity);
    event_.reach = std::min(engine.reach(), horizon_);
    thread_.collect([&](const ChooserWorker::Result& result) {
      Engine::Proposal proposal{
          .pages = {names_.from_model(result.page), 1}, .source = result.source, .allowance = &allowance_};
      engine.offer(proposal);
    });
  }

 private:
  static constexpr uint64_t kFirstAllowance = 64;
  static constexpr uint64_t kLargestAllowance = 1024;

  uint32_t horizon_;
  PageNames& names_;
  Allowance allowance_;
  ChooserWorker::Event event_;
  WorkerThread<ChooserWorker> thread_;
};

}  // namespace

std::unique_ptr<Prefetcher> make_background_prefetcher(std::unique_ptr<Chooser> slow, uint32_t horizon,
                                                       PageNames& names, BackgroundCounts& counts) {
  return std::make_unique<BackgroundPrefetcher>(std::move(slow), horizon, names, counts);
}

}  // namespace pagecast
