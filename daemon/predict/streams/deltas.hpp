#pragma once

#include <array>
#include <optional>

#include "predict/math/lazy_array.hpp"
#include "trace/access.hpp"

namespace pagecast {

/// Finds strides, and longer patterns of distances, in each source's requests to each file.
class Deltas {
 public:
  /// Two distances between the first pages of requests, modulo 2^64.
  struct Pair {
    uint64_t latest = 0;
    uint64_t before = 0;
  };

  /// Learns from a request, and returns the pair that best explains it.
  Pair add(PageId first, SourceId source);
  /// The distance that is expected to follow, or 0.
  uint64_t after(Pair pair) const;

 private:
  /// Enough for a stride to show through three other streams.
  using Recent = std::array<PageId, 8>;

  struct Pattern {
    uint32_t tag;
    int32_t next;
  };

  static constexpr size_t kReaders = 1024;
  static constexpr size_t kPatterns = 1 << 14;

  LazyArray<Recent> recent_{kReaders};  // newest first
  LazyArray<Pattern> patterns_{kPatterns};
};

}  // namespace pagecast
