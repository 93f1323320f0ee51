// The prefetching forms of LP, MET and DOM ("Online prefetching", IDEAS NCBR 2023, sections 2.2 and 4.1).

#include <algorithm>

#include "policy/dominating.hpp"
#include "policy/prefetch/chooser.hpp"
#include "predict/outlook.hpp"

namespace pagecast {
namespace {

class LpChooser final : public Chooser {
 public:
  explicit LpChooser(std::unique_ptr<Forecaster> model) : model_(std::move(model)) {}

  void observe(PageId page, bool hit) override { model_->observe(page, hit); }
  std::vector<PageId> path(uint32_t length) override { return model_->imagine(length, 1); }

  std::vector<PageId> choose(uint32_t count, uint32_t /*capacity*/, const IsResident& /*resident*/) override {
    std::vector<PageId> pages;
    for (const Guess& guess : model_->likeliest(count)) pages.push_back(guess.symbol);
    return pages;
  }

 private:
  std::unique_ptr<Forecaster> model_;
};

class MetChooser final : public Chooser {
 public:
  explicit MetChooser(std::unique_ptr<Outlook> model) : model_(std::move(model)) {}

  void observe(PageId page, bool hit) override { model_->observe(page, hit); }
  std::vector<PageId> path(uint32_t length) override { return model_->path(length); }

  std::vector<PageId> choose(uint32_t count, uint32_t capacity, const IsResident& resident) override {
    std::vector<PageId> pages;
    for (const PageId page : model_->suggest(std::min<size_t>(capacity, count + OrderModel::kMostPages))) {
      if (count == 0 || model_->expected_wait(page) > static_cast<float>(capacity)) break;
      pages.push_back(page);
      count -= resident(page) ? 0 : 1;
    }
    return pages;
  }

 private:
  std::unique_ptr<Outlook> model_;
};

class DomChooser final : public Chooser {
 public:
  DomChooser(std::unique_ptr<OrderModel> model, uint64_t seed) : model_(std::move(model)), random_(seed) {}

  void observe(PageId page, bool hit) override { model_->observe(page, hit); }
  std::vector<PageId> path(uint32_t length) override { return model_->path(length); }

  std::vector<PageId> choose(uint32_t count, uint32_t capacity, const IsResident& resident) override {
    constexpr size_t kRivals = 8;
    std::vector<PageId> rest = model_->suggest(std::min<size_t>(capacity, count + kRivals));
    // Naming the resident favourites keeps a prefetch from displacing them.
    std::vector<PageId> pages(rest.begin(), std::ranges::find_if_not(rest, resident));
    std::erase_if(rest, resident);
    for (; count > 0 && !rest.empty(); --count) {
      const Precedence order = model_->order(std::span(rest).first(std::min(rest.size(), kRivals)));
      const auto drawn =
          static_cast<ptrdiff_t>(draw_index(dominating_distribution(order, Towards::soonest), random_));
      pages.push_back(rest[drawn]);
      rest.erase(rest.begin() + drawn);
    }
    return pages;
  }

 private:
  std::unique_ptr<OrderModel> model_;
  Random random_;
};

}  // namespace

std::unique_ptr<Chooser> make_lp_chooser(std::unique_ptr<Forecaster> model) {
  return std::make_unique<LpChooser>(std::move(model));
}

std::unique_ptr<Chooser> make_met_chooser(std::unique_ptr<Outlook> model) {
  return std::make_unique<MetChooser>(std::move(model));
}

std::unique_ptr<Chooser> make_dom_chooser(std::unique_ptr<OrderModel> model, uint64_t seed) {
  return std::make_unique<DomChooser>(std::move(model), seed);
}

}  // namespace pagecast
