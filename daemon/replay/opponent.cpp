#include "replay/opponent.hpp"

#include <set>

#include "common/error.hpp"
#include "policy/registry.hpp"

namespace pagecast {
namespace {

class Opponent final : private Backend {
 public:
  Opponent(const PolicySpec& policy, uint32_t cache_pages)
      : required_(predictions_required_by(policy.evict)), engine_(make_policy(policy), *this, cache_pages) {
    if (required_.next_use || required_.future)
      throw UsageError("--against: " + policy.evict + " takes next-use times, and the adversary gives bits");
    for (PageId page = 1; page <= cache_pages + PageId{1}; ++page) missing_.insert(missing_.end(), page);
  }

  PageId serve(PageId page, bool bit) {
    engine_.access({.page = page,
                    .hint = {0, bit && (required_.discard || required_.optional), bit && required_.phase}});
    return *missing_.begin();
  }

 private:
  void fetch(FrameId /*frame*/, const Access& access) override { missing_.erase(access.page); }
  void evict(FrameId /*frame*/, PageId page, bool /*wasted*/, SourceId /*source*/) override {
    missing_.insert(page);
  }

  RequiredPredictions required_;
  std::set<PageId> missing_;
  Engine engine_;
};

}  // namespace

std::function<PageId(PageId, bool)> make_opponent(const std::string& evictor, uint32_t cache_pages,
                                                  uint64_t seed) {
  return [opponent = std::make_shared<Opponent>(PolicySpec{evictor, "none", {}, seed}, cache_pages)](
             PageId page, bool bit) { return opponent->serve(page, bit); };
}

}  // namespace pagecast
