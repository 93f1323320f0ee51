#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include "base/random.hpp"

namespace pagecast::test {

/// Returns the pages that one pass of `plain_reader` reads, of a file of so many `pages` and with `memory`
/// for so many. The file should be over three times the memory. Passes that are not meant to repeat read new
/// pages.
inline std::vector<uint64_t> pages_of(const std::string& pattern, uint64_t pages, uint64_t memory,
                                      uint64_t pass) {
  constexpr uint64_t kStride = 7;
  // A prime, which scatters the pages without taking any twice.
  const auto scattered = [&](uint64_t rank) { return rank * 2'654'435'761 % pages; };
  Random random(pass);
  std::vector<uint64_t> order;
  const auto fill = [&](uint64_t count, const auto& page_at) {
    for (uint64_t i = 0; i < count; ++i) order.push_back(page_at(i));
  };
  if (pattern == "stride") fill(pages / kStride, [&](uint64_t i) { return i * kStride + 2 * pass; });
  if (pattern == "backwards") fill(pages / 8, [&](uint64_t i) { return pages - 1 - pass * pages / 3 - i; });
  if (pattern == "loop") fill(memory + memory / 4, std::identity());
  if (pattern == "hot") fill(20 * memory, [&](uint64_t) { return scattered(random.below(memory / 20)); });
  if (pattern == "uniform") fill(pages / 16, [&](uint64_t) { return random.below(pages); });
  if (pattern == "zipf")
    fill(pages / 4,
         [&](uint64_t) { return scattered(static_cast<uint64_t>(std::pow(pages, random.fraction()))); });
  if (pattern == "sequential") fill(pages / 3, [&](uint64_t i) { return pass * (pages / 3) + i; });
  if (pattern == "crowded") fill(2 * memory, [&](uint64_t) { return random.below(memory + memory / 8); });
  if (pattern == "short-runs") {
    // Each run of three reads sets off the kernel's readahead, and ends before it has used that.
    fill(pages / 16, [&](uint64_t i) { return i % 3 == 0 ? random.below(pages - 2) : order.back() + 1; });
  }
  if (pattern == "repeat") {
    fill(pages, std::identity());
    std::ranges::sort(order, {}, mix);
    order.resize(memory + memory / 4);
  }
  return order;
}

}  // namespace pagecast::test
