#pragma once

#include <optional>

#include "predict/frequencies.hpp"
#include "predict/futures.hpp"
#include "predict/order_model.hpp"

namespace pagecast {

/// Turns a forecaster's chances for the next access into order and waiting times, by drawing futures.
/// Beyond their horizon, pages are taken to come at random, in proportion to their counts so far.
class Outlook final : public OrderModel {
 public:
  /// After each access it draws, when first asked, `futures` continuations of `horizon` accesses.
  Outlook(std::unique_ptr<Forecaster> forecaster, uint32_t horizon, uint32_t futures);

  void observe(PageId page, bool hit) override;
  Precedence order(std::span<const PageId> pages) override;
  /// The pages come in order of expected wait, shortest first.
  std::vector<PageId> suggest(size_t count) override;
  std::vector<PageId> path(uint32_t length) override { return forecaster_->imagine(length, 1); }

  /// The expected number of accesses until the page is next accessed.
  float expected_wait(PageId page);

 private:
  const Futures& futures();
  float rate(PageId page) const;

  std::unique_ptr<Forecaster> forecaster_;
  Frequencies frequencies_;
  std::optional<Futures> futures_;  // since the latest access
  uint32_t horizon_;
  uint32_t count_;
};

}  // namespace pagecast
