#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#if defined(__aarch64__)
#include "predict/math/half_vector_neon.hpp"
#else
#include "predict/math/half_vector.hpp"
#endif

/// Sixteen floats at a time. Only exactly rounded operations are used, in a fixed order, so every
/// instruction set gives the same bits. Call code that uses them through `vectorised`.
namespace pagecast {

inline constexpr int kVectorWidth = 16;

/// In two halves: GCC makes poor code for a vector that is wider than the registers.
struct alignas(64) Vector16 {
  using Half = simd::Half;

  Vector16() = default;
  Vector16(float each) : low(simd::broadcast(each)), high(low) {}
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

inline Vector16 min(const Vector16& x, const Vector16& y) {
  return {lesser(x.low, y.low), lesser(x.high, y.high)};
}

inline Vector16 max(const Vector16& x, const Vector16& y) {
  return {greater(x.low, y.low), greater(x.high, y.high)};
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
  return {as_floats(kBias - (as_bits(x.low) >> 1)), as_floats(kBias - (as_bits(x.high) >> 1))};
}

/// 1 in that lane, and 0 in the others.
inline Vector16 only(uint32_t element) {
  const Vector16 numbers{zero_to_seven(), zero_to_seven() + broadcast(8)};
  const Vector16 distance = numbers - static_cast<float>(element);
  return max(1 - distance * distance, 0);
}

/// The elements from `N` on, and then zeros. `N` is at most 8.
template <int N>
Vector16 from(const Vector16& x) {
  return {spliced<N>(x.low, x.high), spliced<N>(x.high, Half{})};
}

inline float sum(const Vector16& x) { return sum_of(x.low + x.high); }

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
  return {as_floats(as_bits(series.low) + (as_bits(whole.low) - kRounderBits) * (1 << 23)),
          as_floats(as_bits(series.high) + (as_bits(whole.high) - kRounderBits) * (1 << 23))};
}

/// e^x to within 4%, and several times as fast: a float's bits are nearly its logarithm.
inline Vector16 rough_exp(const Vector16& x) {
  const Vector16 bits = x * (0x1p23F * 1.44269504F) + 0x1p23F * 126.957F;
  return {as_floats(truncated(bits.low)), as_floats(truncated(bits.high))};
}

inline Vector16 logistic(const Vector16& x) { return 1 / (1 + exp(-clamp(x, -20, 20))); }

/// About 2^23 times log2(x / y), for positive numbers, with no division: a float's bits are nearly its
/// logarithm.
struct LogRatio {
  LogRatio(const Vector16& x, const Vector16& y)
      : low(as_bits(x.low) - as_bits(y.low)), high(as_bits(x.high) - as_bits(y.high)) {}

  void raise_to(const LogRatio& other) {
    low = greater(low, other.low);
    high = greater(high, other.high);
  }

  void lower_to(const LogRatio& other) {
    low = lesser(low, other.low);
    high = lesser(high, other.high);
  }

  /// 0 up to a ratio of 2^`least`, and then 8 more for each doubling, up to 255.
  std::array<uint8_t, kVectorWidth> bytes(int least) const {
    return saturated_bytes((low >> 20) - 8 * least, (high >> 20) - 8 * least);
  }

  HalfBits low;
  HalfBits high;
};

}  // namespace simd
}  // namespace pagecast
