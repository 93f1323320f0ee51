#pragma once

#include <cassert>
#include <cstdint>

namespace pagecast {

/// Hashes a number, spreading each bit over the whole result. Different numbers give different results.
/// Clients and the daemon find pages in the shared table with it, so a change to it is a change to the
/// protocol.
constexpr uint64_t mix(uint64_t value) {
  constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
  value = (value ^ (value >> 32)) * kGoldenRatio;
  value = (value ^ (value >> 29)) * kGoldenRatio;
  return value ^ (value >> 32);
}

/// Hashes up to four small numbers, with `kind` to tell different uses apart. It is quicker than mix(), but
/// only the high bits of the result are well mixed.
constexpr uint64_t combine(uint64_t kind, uint64_t a, uint64_t b = 0, uint64_t c = 0, uint64_t d = 0) {
  return mix(kind + 5) + a * mix(1) + b * mix(2) + c * mix(3) + d * mix(4);
}

/// Maps a hash to a number from 0 to `size` - 1, by its high bits. Requires that `size` is at most 2^32.
constexpr uint64_t scale_hash(uint64_t hash, uint64_t size) {
  assert(size <= uint64_t{1} << 32);
  return (hash >> 32) * size >> 32;
}

/// Returns a 32-bit fingerprint of a page. It is never 0, so 0 can mark an empty slot. Two pages may share
/// one.
constexpr uint32_t tag_of(uint64_t page) { return static_cast<uint32_t>(mix(page)) | 1; }

}  // namespace pagecast
