#pragma once

#include "cache/background/counts.hpp"
#include "cache/background/page_names.hpp"
#include "policy/backstage.hpp"

namespace pagecast {

/// `names` and `counts` must outlive what these make.
std::unique_ptr<Evictor> make_advised_evictor(std::unique_ptr<Evictor> slow,
                                              std::unique_ptr<Evictor> understudy, PageNames& names,
                                              AdviceCounts& counts);
std::unique_ptr<Prefetcher> make_advised_prefetcher(std::unique_ptr<Chooser> slow, uint32_t horizon,
                                                    PageNames& names, AdviceCounts& counts);

/// Gives each slow part of one pool's policy a thread.
class Advisers final : public Backstage {
 public:
  Advisers(PageNames names, Trainer& trainer, AdviceCounts& counts)
      : names_(std::move(names)), trainer_(trainer), counts_(counts) {}

  std::unique_ptr<Evictor> host(std::unique_ptr<Evictor> slow, std::unique_ptr<Evictor> understudy) override {
    return make_advised_evictor(std::move(slow), std::move(understudy), names_, counts_);
  }

  std::unique_ptr<Prefetcher> host(std::unique_ptr<Chooser> slow, uint32_t horizon) override {
    return make_advised_prefetcher(std::move(slow), horizon, names_, counts_);
  }

  Trainer& trainer() override { return trainer_; }

 private:
  PageNames names_;
  Trainer& trainer_;
  AdviceCounts& counts_;
};

}  // namespace pagecast
