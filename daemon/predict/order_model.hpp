#pragma once

#include "predict/forecaster.hpp"

namespace pagecast {

/// A square table that gives, for each pair in a list of pages, the chance that one is accessed before the
/// other. Pages are named by their index in the list.
class Precedence {
 public:
  /// Every chance starts as a half.
  explicit Precedence(size_t pages) : size_(pages), chances_(pages * pages, 0.5F) {}

  size_t size() const { return size_; }
  float before(size_t first, size_t second) const { return chances_[first * size_ + second]; }
  /// Sets the chance that `first` comes before `second`, and its complement for the opposite order.
  void set(size_t first, size_t second, float chance) {
    chances_[first * size_ + second] = chance;
    chances_[second * size_ + first] = 1 - chance;
  }

 private:
  size_t size_;
  std::vector<float> chances_;
};

/// Says in what order pages will be accessed. Single-threaded, with bounded memory.
class OrderModel {
 public:
  /// The most pages that can be compared at once.
  static constexpr size_t kMostPages = 64;

  virtual ~OrderModel() = default;

  /// Appends an access to the sequence. `hit` says whether the cache had the page.
  virtual void observe(PageId page, bool hit) = 0;
  /// Compares each pair of `pages`. A model may also train on the question, so asking twice can give
  /// different answers. Requires at most kMostPages pages, all different.
  virtual Precedence order(std::span<const PageId> pages) = 0;
  /// Up to `count` different pages that may be accessed soon, the most promising first.
  virtual std::vector<PageId> suggest(size_t count) = 0;
  /// The likeliest next `length` accesses, or nothing if the model cannot tell.
  virtual std::vector<PageId> path(uint32_t /*length*/) { return {}; }

 protected:
  /// Whether `pages` meet what `order` requires.
  static bool can_order(std::span<const PageId> pages);
};

/// Returns a model whose chances are the mean of those of `parts`. Requires at least one part.
std::unique_ptr<OrderModel> make_average(std::vector<std::unique_ptr<OrderModel>> parts);

}  // namespace pagecast
