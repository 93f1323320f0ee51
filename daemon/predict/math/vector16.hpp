#pragma once

#include <array>
#include <bit>
#include <cstdint>

/// Sixteen floats at a time. Only exactly rounded operations are used, in a fixed order, so every
/// instruction set gives the same bits. Call code that uses them through `vectorised`.
namespace pagecast {

inline constexpr int kVectorWidth = 16;

/// In two halves: GCC makes poor code for a vector that is wider than the registers.
struct alignas(64) Vector16 {
  using Half = float __attribute__((vector_size(32)));
  using HalfBits = int32_t __attribute__((vector_size(32)));

  Vector16() = default;
  // Of the ways to spell this, only a shuffle becomes one instruction under `vectorised`.
  Vector16(float each) {
    using Quarter = float __attribute__((vector_size(16)));
    const Quarter quarter = {each};
    low = high = __builtin_shufflevector(quarter, quarter, 0, 0, 0, 0, 0, 0, 0, 0);
  }
  Vector16(const Half& first, const Half& second) : low(first), high(second) {}

  float& operator[](size_t element) { return reinterpret_cast<float*>(this)[element]; }
  float operator[](size_t element) const { return reinterpret_cast<const float*>(this)[element]; }

  friend Vector16 operator+(const Vector16& x, const Vector16& y) { return {x.low + y.low, x.high + y.high}; }
  friend Vector16 operator-(const Vector16& x, const Vector16& y) { return {x.low - y.low, x.high - y.high}; }
  friend Vector16 operator*(const Vector16& x, const Vector16& y) { return {x.low * y.low, x.high * y.high}; }
  friend Vector16 operator/(const Vector16& x, const Vector16& y) { return {x.low / y.low, x.high / y.high}; }
  Vector16 operator-() const { return {-low, -high}; }
  Vector16& operator+=(const Vector16& other) { return *this = *this + other; }
  Vector16& operator-=(const Vector16& other) { return *this = *this - other; }

  Half low;
  Half high;
};

namespace simd {

using Half = Vector16::Half;
using HalfBits = Vector16::HalfBits;

inline Vector16 min(const Vector16& x, const Vector16& y) {
  return {x.low < y.low ? x.low : y.low, x.high < y.high ? x.high : y.high};
}

inline Vector16 max(const Vector16& x, const Vector16& y) {
  return {x.low > y.low ? x.low : y.low, x.high > y.high ? x.high : y.high};
}

inline Vector16 clamp(const Vector16& x, float least, float most) { return min(max(x, least), most); }

inline Vector16 sqrt(const Vector16& x) {
  Vector16 roots;
  for (int i = 0; i < kVectorWidth; ++i) roots[i] = __builtin_sqrtf(x[i]);
  return roots;
}

/// 1 / sqrt(x), to within 4%: halving a float's bits halves its exponent.
inline Vector16 rough_inverse_root(const Vector16& x) {
  constexpr int32_t kBias = 0x5f376000;
  return {(Half)(kBias - ((HalfBits)x.low >> 1)), (Half)(kBias - ((HalfBits)x.high >> 1))};
}

/// 1 in that lane, and 0 in the others.
inline Vector16 only(uint32_t element) {
  const Vector16 numbers{Half{0, 1, 2, 3, 4, 5, 6, 7}, Half{8, 9, 10, 11, 12, 13, 14, 15}};
  const Vector16 distance = numbers - static_cast<float>(element);
  return max(1 - distance * distance, 0);
}

/// The elements from `N` on, and then zeros. `N` is at most 8.
template <int N>
Vector16 from(const Vector16& x) {
  return {__builtin_shufflevector(x.low, x.high, N, N + 1, N + 2, N + 3, N + 4, N + 5, N + 6, N + 7),
          __builtin_shufflevector(x.high, Half{}, N, N + 1, N + 2, N + 3, N + 4, N + 5, N + 6, N + 7)};
}

inline float sum(const Vector16& x) {
  const Half eight = x.low + x.high;
  const auto four =
      __builtin_shufflevector(eight, eight, 0, 1, 2, 3) + __builtin_shufflevector(eight, eight, 4, 5, 6, 7);
  return (four[0] + four[2]) + (four[1] + four[3]);
}

/// e^x, to about five digits, for x from -80 to 80.
inline Vector16 exp(const Vector16& x) {
  constexpr float kLog2E = 1.44269504F;
  // Adding this rounds to a whole number, and leaves it in the low bits.
  constexpr float kRounder = 0x1.8p23F;
  constexpr auto kRounderBits = std::bit_cast<int32_t>(kRounder);
  const Vector16 power = x * kLog2E;
  const Vector16 whole = power + kRounder;
  const Vector16 rest = power - (whole - kRounder);
  const Vector16 series = 1 + rest * (0.693121F + rest * (0.240223F + rest * (0.055922F + rest * 0.009666F)));
  return {(Half)((HalfBits)series.low + ((HalfBits)whole.low - kRounderBits) * (1 << 23)),
          (Half)((HalfBits)series.high + ((HalfBits)whole.high - kRounderBits) * (1 << 23))};
}

/// e^x to within 4%, and several times as fast: a float's bits are nearly its logarithm.
inline Vector16 rough_exp(const Vector16& x) {
  const Vector16 bits = x * (0x1p23F * 1.44269504F) + 0x1p23F * 126.957F;
  return {(Half) __builtin_convertvector(bits.low, HalfBits),
          (Half) __builtin_convertvector(bits.high, HalfBits)};
}

inline Vector16 logistic(const Vector16& x) { return 1 / (1 + exp(-clamp(x, -20, 20))); }

/// About 2^23 times log2(x / y), for positive numbers, with no division: a float's bits are nearly its
/// logarithm.
struct LogRatio {
  LogRatio(const Vector16& x, const Vector16& y)
      : low((HalfBits)x.low - (HalfBits)y.low), high((HalfBits)x.high - (HalfBits)y.high) {}

  void raise_to(const LogRatio& other) {
    low = low > other.low ? low : other.low;
    high = high > other.high ? high : other.high;
  }

  void lower_to(const LogRatio& other) {
    low = low < other.low ? low : other.low;
    high = high < other.high ? high : other.high;
  }

  /// 0 up to a ratio of 2^`least`, and then 8 more for each doubling, up to 255.
  std::array<uint8_t, kVectorWidth> bytes(int least) const {
    using Bytes = uint8_t __attribute__((vector_size(32)));
    const auto steps = [least](const HalfBits& half) {
      const HalfBits step = (half >> 20) - 8 * least;
      const HalfBits capped = step < 255 ? step : 255;
      return (Bytes)(capped > 0 ? capped : 0);
    };
    return std::bit_cast<std::array<uint8_t, kVectorWidth>>(__builtin_shufflevector(
        steps(low), steps(high), 0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 60));
  }

  HalfBits low;
  HalfBits high;
};

}  // namespace simd
}  // namespace pagecast
