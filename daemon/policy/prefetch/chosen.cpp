// The chosen pages are held while the missing ones are fetched, so that none displaces another.
// With p as large as the cache, this is pure prefetching: the cache becomes the chosen pages.

#include <algorithm>
#include <utility>

#include "policy/engine.hpp"
#include "policy/prefetch/chooser.hpp"

namespace pagecast {
namespace {

class ChosenPrefetcher final : public Prefetcher {
 public:
  explicit ChosenPrefetcher(std::unique_ptr<Chooser> chooser) : chooser_(std::move(chooser)) {}

  void on_access(const Access& access) override {
    chooser_->observe(access.page, access.hit);
    source_ = access.source;
    fresh_ = true;
  }

  void propose(Engine& engine) override {
    if (!std::exchange(fresh_, false)) return;
    const auto resident = [&](PageId page) { return engine.find(page) != kNoFrame; };
    const std::vector<PageId> pages =
        chooser_->choose(std::min(engine.swaps(), engine.potential()), engine.potential(), resident);
    held_.clear();
    const auto hold = [&](PageId page) {
      if (const FrameId frame = engine.find(page); frame != kNoFrame) engine.hold(held_.emplace_back(frame));
    };
    std::ranges::for_each(pages, hold);
    for (const PageId page : pages) {
      if (resident(page)) continue;
      Engine::Proposal proposal{.pages = {page, 1}, .source = source_};
      if (engine.offer(proposal) != Engine::Verdict::done) break;
      hold(page);
    }
    for (const FrameId frame : held_) engine.release(frame);
  }

 private:
  std::unique_ptr<Chooser> chooser_;
  std::vector<FrameId> held_;
  SourceId source_ = 0;
  bool fresh_ = false;
};

}  // namespace

std::unique_ptr<Prefetcher> make_chosen_prefetcher(std::unique_ptr<Chooser> chooser) {
  return std::make_unique<ChosenPrefetcher>(std::move(chooser));
}

}  // namespace pagecast
