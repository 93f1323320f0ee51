#pragma once

#include "predict/forecaster.hpp"

namespace pagecast {

/// For each two of some pages, the chance that one is accessed before the other.
class Precedence {
 public:
  /// All even.
  explicit Precedence(size_t pages) : size_(pages), chances_(pages * pages, 0.5F) {}

  size_t size() const { return size_; }
  float before(size_t first, size_t second) const { return chances_[first * size_ + second]; }
  /// Sets the opposite too.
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

  virtual void observe(PageId page, bool hit) = 0;
  /// The pages must differ.
  virtual Precedence order(std::span<const PageId> pages) = 0;
  /// Up to `count` different pages that may be accessed soon, the most promising first.
  virtual std::vector<PageId> suggest(size_t count) = 0;
  /// The likeliest next accesses, if it can tell.
  virtual std::vector<PageId> path(uint32_t /*length*/) { return {}; }
};

/// The mean of their chances.
std::unique_ptr<OrderModel> make_average(std::vector<std::unique_ptr<OrderModel>> parts);

}  // namespace pagecast
