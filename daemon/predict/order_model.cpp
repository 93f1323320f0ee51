#include "predict/order_model.hpp"

#include <algorithm>
#include <cassert>

#include "base/lists.hpp"

namespace pagecast {
namespace {

class AverageOrder final : public OrderModel {
 public:
  explicit AverageOrder(std::vector<std::unique_ptr<OrderModel>> parts) : parts_(std::move(parts)) {}

  void observe(PageId page, bool hit) override {
    for (const auto& part : parts_) part->observe(page, hit);
  }

  Precedence order(std::span<const PageId> pages) override {
    Precedence mean(pages.size());
    for (const auto& part : parts_) {
      const Precedence own = part->order(pages);
      for (size_t a = 0; a < pages.size(); ++a) {
        for (size_t b = 0; b < a; ++b)
          mean.set(a, b, mean.before(a, b) + (own.before(a, b) - 0.5F) / static_cast<float>(parts_.size()));
      }
    }
    return mean;
  }

  std::vector<PageId> suggest(size_t count) override {
    std::vector<PageId> pages;
    for (size_t i = 0; i < parts_.size(); ++i) {
      for (const PageId page : parts_[i]->suggest((count + i) / parts_.size())) add_once(pages, page);
    }
    return pages;
  }

  std::vector<PageId> path(uint32_t length) override {
    for (const auto& part : parts_) {
      if (std::vector<PageId> pages = part->path(length); !pages.empty()) return pages;
    }
    return {};
  }

 private:
  std::vector<std::unique_ptr<OrderModel>> parts_;
};

}  // namespace

bool OrderModel::can_order(std::span<const PageId> pages) {
  std::vector<PageId> sorted(pages.begin(), pages.end());
  std::ranges::sort(sorted);
  return sorted.size() <= kMostPages && std::ranges::adjacent_find(sorted) == sorted.end();
}

std::unique_ptr<OrderModel> make_average(std::vector<std::unique_ptr<OrderModel>> parts) {
  assert(!parts.empty());
  return parts.size() == 1 ? std::move(parts[0]) : std::make_unique<AverageOrder>(std::move(parts));
}

}  // namespace pagecast
