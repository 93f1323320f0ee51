#pragma once

#include <algorithm>
#include <array>

#include "common/hash.hpp"
#include "predict/math/lazy_array.hpp"

namespace pagecast {

/// How often guesses of each sort have come true. A guess has a broad sort and a narrow one, and a sort
/// with few trials borrows from the broader estimate.
class Odds {
 public:
  struct Sort {
    uint16_t broad = 0;
    uint16_t narrow = 0;
  };

  static Sort sort_of(uint64_t broad_hash, uint64_t detail_hash) {
    return {static_cast<uint16_t>(scale_hash(broad_hash, kSorts)),
            static_cast<uint16_t>(scale_hash(mix(broad_hash + detail_hash), kSorts))};
  }

  float broad_chance(Sort sort, float prior) const { return refine(sort.broad, prior); }
  float narrow_chance(Sort sort, float broad) const { return refine(sort.narrow, broad); }

  /// Counts a trial. It is a failure unless it is also confirmed.
  void on_guess(Sort sort) {
    for (const uint16_t index : {sort.broad, sort.narrow}) {
      Record& record = records_[index];
      if (++record.trials >= kMemory) record = {record.trials / 2, record.successes / 2};
    }
  }

  void on_confirmed(Sort sort) {
    for (const uint16_t index : {sort.broad, sort.narrow}) ++records_[index].successes;
  }

 private:
  struct Record {
    float trials;
    float successes;
  };

  static constexpr size_t kSorts = 1 << 14;
  static constexpr float kMemory = 512;
  static constexpr float kBorrowedTrials = 4;

  float refine(uint16_t index, float prior) const {
    const Record& record = records_[index];
    return std::min((record.successes + kBorrowedTrials * prior) / (record.trials + kBorrowedTrials), 1.F);
  }

  LazyArray<Record> records_{kSorts};
};

}  // namespace pagecast
