#pragma once

#include <array>
#include <functional>
#include <string_view>

#include "base/random.hpp"
#include "common/page.hpp"

namespace pagecast::load {

/// Returns a reader's next request, as indices in its file.
using Pattern = std::function<PageRun()>;

struct Shape {
  uint64_t file_pages = 0;
  uint64_t order_length = 2000;  ///< of an order that repeats
};

inline constexpr std::array<std::string_view, 14> kPatterns = {
    "uniform", "zipf",  "scan",   "reverse", "stride", "near-stride", "short-strides",
    "records", "pairs", "repeat", "changed", "zigzag", "large",       "stale"};

/// Requires one of kPatterns. The seed also decides such things as the stride.
Pattern make_pattern(std::string_view name, const Shape& shape, uint64_t seed);

}  // namespace pagecast::load
