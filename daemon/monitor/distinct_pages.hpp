#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <vector>

#include "common/hash.hpp"
#include "common/page.hpp"

namespace pagecast {

/// Estimates how many distinct pages it has been given, in 1 KiB of memory and with a standard error of about
/// 3%. It is HyperLogLog (Flajolet et al., 2007).
class DistinctPages {
 public:
  void add(PageId page) {
    const uint64_t hash = mix(page + 1);
    if (ranks_.empty()) ranks_.resize(size_t{1} << kBits);
    uint8_t& rank = ranks_[hash >> (64 - kBits)];
    rank = std::max(rank, static_cast<uint8_t>(std::countl_zero(hash << kBits | 1) + 1));
  }

  uint64_t estimate() const {
    const auto registers = static_cast<double>(ranks_.size());
    double sum = 0;
    for (const uint8_t rank : ranks_) sum += 1 / static_cast<double>(uint64_t{1} << std::min<int>(rank, 63));
    if (sum == 0) return 0;
    const double raw = 0.7205 * registers * registers / sum;
    const auto empty = static_cast<double>(std::ranges::count(ranks_, 0));
    return std::llround(raw < 2.5 * registers && empty > 0 ? registers * std::log(registers / empty) : raw);
  }

 private:
  static constexpr int kBits = 10;

  std::vector<uint8_t> ranks_;
};

}  // namespace pagecast
