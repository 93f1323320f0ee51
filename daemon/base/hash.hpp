#pragma once

#include <cstdint>

namespace pagecast {

/// Spreads every bit of `value` over the result, one to one. The shared page table depends on it.
constexpr uint64_t mix(uint64_t value) {
  constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
  value = (value ^ (value >> 32)) * kGoldenRatio;
  value = (value ^ (value >> 29)) * kGoldenRatio;
  return value ^ (value >> 32);
}

}  // namespace pagecast
