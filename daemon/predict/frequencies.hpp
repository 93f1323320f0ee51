#pragma once

#include <vector>

#include "base/page_map.hpp"
#include "predict/forecaster.hpp"

namespace pagecast {

class Random;

/// How often each symbol has occurred, most frequent first. When there are too many symbols, all
/// counts are halved, and those that reach 0 are forgotten.
class Frequencies {
 public:
  struct Entry {
    Symbol symbol = 0;
    uint32_t count = 0;
  };

  static constexpr size_t kMostSymbols = 1 << 17;

  void add(Symbol symbol);

  uint32_t count(Symbol symbol) const;
  uint64_t total() const { return total_; }
  const std::vector<Entry>& ranked() const { return ranked_; }
  /// Draws a symbol with a chance in proportion to its count. Requires a total above 0.
  Symbol draw(Random& random) const;

  void save(ByteWriter& out) const;
  /// Replaces the counts by those that `save` wrote. Throws Error for damaged input.
  void load(ByteReader& in);

 private:
  void halve();
  void reindex();

  std::vector<Entry> ranked_;
  PageMap<uint32_t> ranks_;
  uint64_t total_ = 0;
};

}  // namespace pagecast
