#include "load/patterns.hpp"

#include <cmath>
#include <stdexcept>

#include "common/hash.hpp"

namespace pagecast::load {
namespace {

/// Takes from `shortest` to `longest` steps, and then starts anew at a random place.
Pattern strides(const Shape& shape, Random random, int64_t stride, uint64_t shortest, uint64_t longest) {
  return [=, page = uint64_t{0}, left = uint64_t{0}]() mutable {
    page += stride;
    if (left-- == 0 || page >= shape.file_pages) {
      left = shortest + random.below(longest - shortest + 1) - 1;
      page = random.below(shape.file_pages);
    }
    return PageRun{page, 1};
  };
}

/// Repeats an order, of which a share is replaced in each pass. After `passes` it takes a new one.
Pattern order(const Shape& shape, Random random, double changed, uint64_t passes) {
  return [=, seed = random.below(UINT32_MAX), step = uint64_t{0}]() mutable {
    const uint64_t pass = step / shape.order_length;
    const uint64_t place = step++ % shape.order_length;
    return PageRun{random.chance(changed)
                       ? random.below(shape.file_pages)
                       : scale_hash(mix(combine(seed, place, pass / passes)), shape.file_pages),
                   1};
  };
}

/// Goes over the file forwards and then backwards, in stretches that are each read forwards.
Pattern zigzag(const Shape& shape) {
  constexpr uint64_t kRequest = 32;
  constexpr uint64_t kPerStretch = 8;
  return [stretches = shape.file_pages / (kRequest * kPerStretch), step = uint64_t{0}]() mutable {
    const uint64_t turn = step / kPerStretch % (2 * stretches);
    const uint64_t stretch = turn < stretches ? turn : 2 * stretches - 1 - turn;
    return PageRun{(stretch * kPerStretch + step++ % kPerStretch) * kRequest, kRequest};
  };
}

}  // namespace

Pattern make_pattern(std::string_view name, const Shape& shape, uint64_t seed) {
  constexpr uint64_t kEndless = UINT32_MAX;
  Random random(seed);
  const uint64_t pages = shape.file_pages;
  const auto between = [&](uint64_t least, uint64_t most) {
    return static_cast<int64_t>(least + random.below(most - least + 1));
  };
  if (name == "uniform") return strides(shape, random, 0, 1, 1);
  if (name == "reverse") return strides(shape, random, -1, kEndless, kEndless);
  if (name == "stride") return strides(shape, random, between(33, 300), kEndless, kEndless);
  if (name == "near-stride") return strides(shape, random, between(2, 8), kEndless, kEndless);
  if (name == "short-strides") return strides(shape, random, between(3, 40), 5, between(10, 150));
  if (name == "pairs") return strides(shape, random, 1, 2, 2);
  if (name == "records") {
    const int64_t length = int64_t{1} << between(2, 8);
    return strides(shape, random, 1, length, length);
  }
  if (name == "repeat") return order(shape, random, 0, kEndless);
  if (name == "changed") return order(shape, random, 0.1, kEndless);
  if (name == "stale") return order(shape, random, 0.5, 2);
  if (name == "zigzag") return zigzag(shape);
  if (name == "large") return [=]() mutable { return PageRun{random.below(pages - 64), 64}; };
  if (name == "scan")
    return [=, step = uint64_t{0}]() mutable { return PageRun{step++ % (pages / 8) * 8, 8}; };
  if (name == "zipf") {
    return [=]() mutable {
      const auto rank = static_cast<uint64_t>(std::pow(static_cast<double>(pages), random.fraction()));
      return PageRun{scale_hash(mix(rank + seed), pages), 1};
    };
  }
  throw std::invalid_argument("no such pattern");
}

}  // namespace pagecast::load
