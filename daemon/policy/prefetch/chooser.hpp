#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "policy/prefetcher.hpp"

namespace pagecast {

class Forecaster;
class OrderModel;
class Outlook;

/// Asks a model which pages to prefetch. It knows nothing of the engine, so it can run on another thread.
class Chooser {
 public:
  using IsResident = std::function<bool(PageId)>;

  virtual ~Chooser() = default;

  /// Shows the model an access. `hit` says whether the cache had the page.
  virtual void observe(PageId page, bool hit) = 0;
  /// Returns pages that should be in a cache of `capacity` pages, most urgent first. At most `count` of them
  /// are not `resident`.
  virtual std::vector<PageId> choose(uint32_t count, uint32_t capacity, const IsResident& resident) = 0;
  /// The likeliest next accesses, for a cache that needs lead time. May be empty.
  virtual std::vector<PageId> path(uint32_t /*length*/) { return {}; }
};

/// The likeliest next pages, resident or not.
std::unique_ptr<Chooser> make_lp_chooser(std::unique_ptr<Forecaster> model);
/// The missing pages with the least expected wait, among those expected within a cacheful of accesses.
std::unique_ptr<Chooser> make_met_chooser(std::unique_ptr<Outlook> model);
/// Draws from the distribution that dominates towards the soonest, over the model's best missing pages.
std::unique_ptr<Chooser> make_dom_chooser(std::unique_ptr<OrderModel> model, uint64_t seed);

/// Fetches what the chooser names after each access.
std::unique_ptr<Prefetcher> make_chosen_prefetcher(std::unique_ptr<Chooser> chooser);

}  // namespace pagecast
