#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "predict/math/log_step.hpp"
#include "predict/math/vector16.hpp"

namespace pagecast {

/// The low bits of a count of accesses. Only differences mean anything.
using Tick = uint32_t;

/// Sixteen spans of age, in accesses, each longer than the last: from a sixteenth of a cacheful to 64
/// cachefuls. For a small cache they go further, since it may hit so often that it turns over slowly.
class Ages {
 public:
  explicit Ages(uint32_t cache_pages = 1) {
    double start = 0;
    double end = std::max(cache_pages / 16.0, 1.0);
    const double growth =
        std::pow(std::clamp(64.0 * cache_pages, 150'000.0, 0x1p31) / end, 1.0 / (kVectorWidth - 1));
    for (int span = 0; span < kVectorWidth; ++span) {
      starts_[span] = static_cast<float>(std::round(start));
      widths_[span] = static_cast<float>(std::round(end) - std::round(start));
      ends_[span] = static_cast<Tick>(std::round(end));
      start = std::exchange(end, end * growth);
    }
    inverse_widths_ = 1 / widths_;
    for (uint32_t step = 1, span = 0; step < spans_.size(); ++step) {
      while (span + 1 < kVectorWidth && start_of_step(step, kBits) >= starts_[span + 1]) ++span;
      spans_[step] = static_cast<uint8_t>(span);
    }
  }

  /// To within a few percent of the age. The last span takes all that are older.
  uint32_t span_of(Tick age) const { return spans_[log_step(age, kBits)]; }
  Tick end_of(uint32_t span) const { return ends_[span]; }
  /// Where the last span ends.
  Tick limit() const { return ends_.back(); }
  const Vector16& starts() const { return starts_; }
  const Vector16& widths() const { return widths_; }
  /// How much of each span lies before the age.
  Vector16 passed(float age) const { return simd::clamp((age - starts_) * inverse_widths_, 0, 1); }

 private:
  static constexpr int kBits = 4;

  Vector16 starts_;
  Vector16 widths_;
  Vector16 inverse_widths_;
  std::array<Tick, kVectorWidth> ends_{};
  std::array<uint8_t, 2 + (32 << kBits)> spans_{};
};

}  // namespace pagecast
