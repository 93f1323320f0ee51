#pragma once

#include <array>
#include <span>
#include <vector>

#include "advisor/events.hpp"

namespace pagecast::advisor {

/// What a guess rests on. Each thread trusts each of these as far as it has come true.
enum class Basis : uint8_t { forward, backward, deltas, history, log };
inline constexpr size_t kBases = 5;

/// Pages that a predictor expects to be read.
struct Offer {
  PageRun pages;
  float chance = 0;       ///< with the trust that it was given
  uint32_t distance = 0;  ///< the pages that all threads will read before these
  Basis basis = Basis::forward;
};

/// What is worth offering after one read.
struct Terms {
  uint64_t clock = 0;                 ///< the pages that predictors have been told of
  uint32_t lead = 0;                  ///< the distance at which advice is in time
  float least_chance = 1;             ///< for pages that need a read of their own
  float page_cost = 1;                ///< what a page adds to such a read, as a share of it
  std::array<float, kBases> trust{};  ///< what a predictor's own chances are multiplied by
  bool was_resident = false;          ///< the read needed neither the device nor advice
};

/// Says what will be read. It need not care what is resident or was offered before, or how busy the device
/// is.
class Predictor {
 public:
  Predictor() = default;
  Predictor(const Predictor&) = delete;
  Predictor& operator=(const Predictor&) = delete;
  virtual ~Predictor() = default;

  /// Learns from a read, and appends what meets the terms. It is told neither of scans nor of pages that were
  /// read a moment ago.
  virtual void on_read(const Read& read, const Terms& terms, std::vector<Offer>& offers) = 0;
  /// Takes reads that were made in this order before it existed.
  virtual void recall(std::span<const PageRun> /*order*/) {}
  /// Whether a table of its own is too small for what it sees.
  virtual bool overflows() const { return false; }
};

}  // namespace pagecast::advisor
