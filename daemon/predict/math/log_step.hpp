#pragma once

#include <bit>
#include <cassert>
#include <cstdint>

namespace pagecast {

/// A logarithm with 2^`bits` steps to the doubling: 0 for 0, 1 for 1, and so on up.
inline uint32_t log_step(uint32_t value, int bits = 0) {
  constexpr auto kOne = std::bit_cast<uint32_t>(1.0F);
  return value == 0 ? 0 : 1 + ((std::bit_cast<uint32_t>(static_cast<float>(value)) - kOne) >> (23 - bits));
}

/// The least value for which `log_step` gives this step. Requires a step above 0.
inline float start_of_step(uint32_t step, int bits) {
  assert(step > 0);
  return std::bit_cast<float>(std::bit_cast<uint32_t>(1.0F) + ((step - 1) << (23 - bits)));
}

}  // namespace pagecast
