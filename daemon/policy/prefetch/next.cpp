// NEXT ("Online prefetching", IDEAS NCBR 2023): after each access, the p pages that follow it.

#include <algorithm>

#include "policy/engine.hpp"
#include "policy/prefetch/prefetchers.hpp"

namespace pagecast {
namespace {

class NextPrefetcher final : public Prefetcher {
 public:
  void on_access(const Access& access) override {
    next_ = {.pages = {access.page + 1, UINT32_MAX}, .due = access.time + 1, .source = access.source};
  }

  void propose(Engine& engine) override {
    next_.pages.count = std::min<uint64_t>({next_.pages.count, engine.swaps(), engine.potential()});
    engine.offer(next_);
    next_.pages.count = 0;
  }

 private:
  Engine::Proposal next_;
};

}  // namespace

std::unique_ptr<Prefetcher> make_next_prefetcher() { return std::make_unique<NextPrefetcher>(); }

}  // namespace pagecast
