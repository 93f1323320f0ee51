#pragma once

#include "cache/background/counts.hpp"
#include "cache/background/page_names.hpp"
#include "policy/executor.hpp"

namespace pagecast {

/// These two implement Executor::host, and each starts a thread that ends with what they return. `names` and
/// `counts` must outlive that.
std::unique_ptr<Evictor> make_background_evictor(std::unique_ptr<Evictor> slow,
                                                 std::unique_ptr<Evictor> fallback, PageNames& names,
                                                 BackgroundCounts& counts);
std::unique_ptr<Prefetcher> make_background_prefetcher(std::unique_ptr<Chooser> slow, uint32_t horizon,
                                                       PageNames& names, BackgroundCounts& counts);

/// Gives each slow part of one pool's policy a thread. It must outlive the policy.
class ThreadExecutor final : public Executor {
 public:
  /// `trainer` and `counts` must outlive this.
  ThreadExecutor(PageNames names, Trainer& trainer, BackgroundCounts& counts)
      : names_(std::move(names)), trainer_(trainer), counts_(counts) {}

  std::unique_ptr<Evictor> host(std::unique_ptr<Evictor> slow, std::unique_ptr<Evictor> fallback) override {
    return make_background_evictor(std::move(slow), std::move(fallback), names_, counts_);
  }

  std::unique_ptr<Prefetcher> host(std::unique_ptr<Chooser> slow, uint32_t horizon) override {
    return make_background_prefetcher(std::move(slow), horizon, names_, counts_);
  }

  Trainer& trainer() override { return trainer_; }

 private:
  PageNames names_;
  Trainer& trainer_;
  BackgroundCounts& counts_;
};

}  // namespace pagecast
