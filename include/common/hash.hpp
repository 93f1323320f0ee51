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

/// A quick hash of a few small numbers. Use its high bits.
constexpr uint64_t combine(uint64_t kind, uint64_t a, uint64_t b = 0, uint64_t c = 0, uint64_t d = 0) {
  return mix(kind + 5) + a * mix(1) + b * mix(2) + c * mix(3) + d * mix(4);
}

/// From 0 to `size` - 1, by the hash's high bits. `size` is at most 2^32.
constexpr uint64_t scale_hash(uint64_t hash, uint64_t size) { return (hash >> 32) * size >> 32; }

/// 32 bits that tell a page from nearly all others, and are never 0.
constexpr uint32_t tag_of(uint64_t page) { return static_cast<uint32_t>(mix(page)) | 1; }

}  // namespace pagecast
