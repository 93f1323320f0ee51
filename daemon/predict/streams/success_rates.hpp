#pragma once

#include <algorithm>
#include <array>

#include "common/hash.hpp"
#include "predict/math/lazy_array.hpp"

namespace pagecast {

/// Estimates how often guesses of each category come true. A guess has a broad category and a narrow one, and
/// a category with few trials is smoothed towards the broader estimate.
class SuccessRates {
 public:
  struct Category {
    uint16_t broad = 0;
    uint16_t narrow = 0;
  };

  static Category category_of(uint64_t broad_hash, uint64_t detail_hash) {
    return {static_cast<uint16_t>(scale_hash(broad_hash, kCategories)),
            static_cast<uint16_t>(scale_hash(mix(broad_hash + detail_hash), kCategories))};
  }

  float broad_chance(Category category, float prior) const { return refine(category.broad, prior); }
  float narrow_chance(Category category, float broad) const { return refine(category.narrow, broad); }

  /// Counts a trial. It is a failure unless it is also confirmed.
  void on_guess(Category category) {
    for (const uint16_t index : {category.broad, category.narrow}) {
      Record& record = records_[index];
      if (++record.trials >= kMemory) record = {record.trials / 2, record.successes / 2};
    }
  }

  void on_confirmed(Category category) {
    for (const uint16_t index : {category.broad, category.narrow}) ++records_[index].successes;
  }

 private:
  struct Record {
    float trials;
    float successes;
  };

  static constexpr size_t kCategories = 1 << 14;
  static constexpr float kMemory = 512;
  static constexpr float kBorrowedTrials = 4;

  float refine(uint16_t index, float prior) const {
    const Record& record = records_[index];
    return std::min((record.successes + kBorrowedTrials * prior) / (record.trials + kBorrowedTrials), 1.F);
  }

  LazyArray<Record> records_{kCategories};
};

}  // namespace pagecast
