#pragma once

#include <arm_neon.h>

#include <array>
#include <bit>
#include <cstdint>

/// What half_vector.hpp has, in pairs of NEON registers, with the same results to the bit. GCC would take a
/// vector of eight apart into single numbers for each comparison and shuffle.
namespace pagecast::simd {

struct Half {
  friend Half operator+(const Half& x, const Half& y) { return {x.low + y.low, x.high + y.high}; }
  friend Half operator-(const Half& x, const Half& y) { return {x.low - y.low, x.high - y.high}; }
  friend Half operator*(const Half& x, const Half& y) { return {x.low * y.low, x.high * y.high}; }
  friend Half operator/(const Half& x, const Half& y) { return {x.low / y.low, x.high / y.high}; }
  Half operator-() const { return {-low, -high}; }

  float32x4_t low;
  float32x4_t high;
};

struct HalfBits {
  HalfBits(int32_t each) : low(vdupq_n_s32(each)), high(low) {}
  HalfBits(int32x4_t first, int32x4_t second) : low(first), high(second) {}

  friend HalfBits operator+(const HalfBits& x, const HalfBits& y) { return {x.low + y.low, x.high + y.high}; }
  friend HalfBits operator-(const HalfBits& x, const HalfBits& y) { return {x.low - y.low, x.high - y.high}; }
  HalfBits operator*(int32_t factor) const { return {low * factor, high * factor}; }
  HalfBits operator>>(int bits) const { return {low >> bits, high >> bits}; }

  int32x4_t low;
  int32x4_t high;
};

inline Half broadcast(float each) { return {vdupq_n_f32(each), vdupq_n_f32(each)}; }
inline Half zero_to_seven() { return {float32x4_t{0, 1, 2, 3}, float32x4_t{4, 5, 6, 7}}; }

inline HalfBits as_bits(const Half& x) {
  return {vreinterpretq_s32_f32(x.low), vreinterpretq_s32_f32(x.high)};
}
inline Half as_floats(const HalfBits& x) {
  return {vreinterpretq_f32_s32(x.low), vreinterpretq_f32_s32(x.high)};
}
inline HalfBits truncated(const Half& x) { return {vcvtq_s32_f32(x.low), vcvtq_s32_f32(x.high)}; }

// NEON's own minimum and maximum treat zeros and NaN differently from a comparison.
inline Half lesser(const Half& x, const Half& y) {
  return {vbslq_f32(vcltq_f32(x.low, y.low), x.low, y.low),
          vbslq_f32(vcltq_f32(x.high, y.high), x.high, y.high)};
}
inline Half greater(const Half& x, const Half& y) {
  return {vbslq_f32(vcgtq_f32(x.low, y.low), x.low, y.low),
          vbslq_f32(vcgtq_f32(x.high, y.high), x.high, y.high)};
}
inline HalfBits lesser(const HalfBits& x, const HalfBits& y) {
  return {vminq_s32(x.low, y.low), vminq_s32(x.high, y.high)};
}
inline HalfBits greater(const HalfBits& x, const HalfBits& y) {
  return {vmaxq_s32(x.low, y.low), vmaxq_s32(x.high, y.high)};
}

template <int N>
Half spliced(const Half& x, const Half& y) {
  if constexpr (N < 4) {
    return {vextq_f32(x.low, x.high, N), vextq_f32(x.high, y.low, N)};
  } else {
    return spliced<N - 4>({x.high, y.low}, {y.high, y.high});
  }
}

inline float sum_of(const Half& x) {
  const float32x4_t four = x.low + x.high;
  return vpadds_f32(vget_low_f32(four) + vget_high_f32(four));
}

inline std::array<uint8_t, 16> saturated_bytes(const HalfBits& x, const HalfBits& y) {
  const auto saturated = [](const HalfBits& half) {
    return vqmovn_u16(vcombine_u16(vqmovun_s32(half.low), vqmovun_s32(half.high)));
  };
  return std::bit_cast<std::array<uint8_t, 16>>(vcombine_u8(saturated(x), saturated(y)));
}

}  // namespace pagecast::simd
