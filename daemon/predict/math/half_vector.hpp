#pragma once

#include <array>
#include <bit>
#include <cstdint>

/// Eight floats or integers, in the compiler's own vector type: one register with AVX2. half_vector_neon.hpp
/// has the same functions for arm64.
namespace pagecast::simd {

using Half = float __attribute__((vector_size(32)));
using HalfBits = int32_t __attribute__((vector_size(32)));

// Of the ways to spell this, only a shuffle becomes one instruction under `vectorised`.
inline Half broadcast(float each) {
  using Quarter = float __attribute__((vector_size(16)));
  const Quarter quarter = {each};
  return __builtin_shufflevector(quarter, quarter, 0, 0, 0, 0, 0, 0, 0, 0);
}

inline Half zero_to_seven() { return Half{0, 1, 2, 3, 4, 5, 6, 7}; }

inline HalfBits as_bits(const Half& x) { return (HalfBits)x; }
inline Half as_floats(const HalfBits& x) { return (Half)x; }
inline HalfBits truncated(const Half& x) { return __builtin_convertvector(x, HalfBits); }

inline Half lesser(const Half& x, const Half& y) { return x < y ? x : y; }
inline Half greater(const Half& x, const Half& y) { return x > y ? x : y; }
inline HalfBits lesser(const HalfBits& x, const HalfBits& y) { return x < y ? x : y; }
inline HalfBits greater(const HalfBits& x, const HalfBits& y) { return x > y ? x : y; }

/// The elements of `x` from `N` on, and then the first of `y`.
template <int N>
Half spliced(const Half& x, const Half& y) {
  return __builtin_shufflevector(x, y, N, N + 1, N + 2, N + 3, N + 4, N + 5, N + 6, N + 7);
}

inline float sum_of(const Half& x) {
  const auto four = __builtin_shufflevector(x, x, 0, 1, 2, 3) + __builtin_shufflevector(x, x, 4, 5, 6, 7);
  return (four[0] + four[2]) + (four[1] + four[3]);
}

/// The elements of both, each brought within 0 to 255.
inline std::array<uint8_t, 16> saturated_bytes(const HalfBits& x, const HalfBits& y) {
  using Bytes = uint8_t __attribute__((vector_size(32)));
  const auto saturated = [](const HalfBits& half) {
    const HalfBits capped = half < 255 ? half : 255;
    return (Bytes)(capped > 0 ? capped : 0);
  };
  return std::bit_cast<std::array<uint8_t, 16>>(__builtin_shufflevector(
      saturated(x), saturated(y), 0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 60));
}

}  // namespace pagecast::simd
