#pragma once

#include <bit>
#include <cstdint>

/// Sixteen floats at a time, on whatever the processor has. Only exactly rounded operations are used,
/// in a fixed order, so every instruction set gives the same bits.
namespace pagecast {

enum class Vectors { portable, avx2, avx512 };

/// The best that the processor has.
Vectors best_vectors();
/// What `vectorised` uses: the best, unless a test has lowered it.
extern Vectors vectors_in_use;

#if defined(__x86_64__)
template <typename Work>
[[gnu::target("avx2,bmi2"), gnu::flatten]] auto with_avx2(const Work& work) {
  return work();
}

template <typename Work>
[[gnu::target("avx512f,avx512vl,avx512dq,avx512bw,bmi2"), gnu::flatten]] auto with_avx512(const Work& work) {
  return work();
}
#endif

/// Runs a copy of `work` that is compiled for the instructions in use. It must not return Lanes.
template <typename Work>
auto vectorised(const Work& work) {
#if defined(__x86_64__)
  if (vectors_in_use == Vectors::avx512) return with_avx512(work);
  if (vectors_in_use == Vectors::avx2) return with_avx2(work);
#endif
  return work();
}

inline constexpr int kLanes = 16;
using Lanes = float __attribute__((vector_size(4 * kLanes)));
using LaneBits = int32_t __attribute__((vector_size(4 * kLanes)));

/// Lanes in memory. Their own alignment would depend on the instruction set.
struct alignas(64) Row {
  Lanes lanes{};
};

// Comparisons are left out below: GCC does them one lane at a time if the registers are narrower.
namespace lanes {

[[gnu::always_inline]] inline Lanes all(float value) { return Lanes{} + value; }

/// All ones where the sign bit is set.
[[gnu::always_inline]] inline LaneBits negative(const Lanes& x) { return (LaneBits)x >> 31; }

[[gnu::always_inline]] inline Lanes choose(const LaneBits& mask, const Lanes& yes, const Lanes& no) {
  return (Lanes)((mask & (LaneBits)yes) | (~mask & (LaneBits)no));
}

[[gnu::always_inline]] inline Lanes min(const Lanes& x, const Lanes& y) {
  return choose(negative(x - y), x, y);
}
[[gnu::always_inline]] inline Lanes max(const Lanes& x, const Lanes& y) {
  return choose(negative(x - y), y, x);
}

[[gnu::always_inline]] inline Lanes sqrt(const Lanes& x) {
  Lanes roots;
  for (int i = 0; i < kLanes; ++i) roots[i] = __builtin_sqrtf(x[i]);
  return roots;
}

[[gnu::always_inline]] inline float sum(const Lanes& x) {
  const auto eight = __builtin_shufflevector(x, x, 0, 1, 2, 3, 4, 5, 6, 7) +
                     __builtin_shufflevector(x, x, 8, 9, 10, 11, 12, 13, 14, 15);
  const auto four =
      __builtin_shufflevector(eight, eight, 0, 1, 2, 3) + __builtin_shufflevector(eight, eight, 4, 5, 6, 7);
  return (four[0] + four[2]) + (four[1] + four[3]);
}

/// 1 / (1 + e^-x), to about five digits.
[[gnu::always_inline]] inline Lanes logistic(const Lanes& x) {
  constexpr float kLog2E = 1.44269504F;
  // Adding this rounds to a whole number, and leaves it in the low bits.
  constexpr float kRounder = 0x1.8p23F;
  const Lanes power = min(max(x, all(-20)), all(20)) * -kLog2E;
  const Lanes rounded = power + kRounder;
  const Lanes rest = power - (rounded - kRounder);
  const Lanes series = 1 + rest * (0.693121F + rest * (0.240223F + rest * (0.055922F + rest * 0.009666F)));
  const LaneBits whole = (LaneBits)rounded - std::bit_cast<int32_t>(kRounder);
  return 1 / (1 + (Lanes)((LaneBits)series + whole * (1 << 23)));
}

}  // namespace lanes
}  // namespace pagecast
