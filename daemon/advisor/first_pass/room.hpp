#pragma once

#include <algorithm>

#include "base/units.hpp"

/// How much of a memory the first pass may use. Sizes are in pages.
namespace pagecast::advisor {

/// Returns what is free beyond the room that programs are left to grow into.
inline uint64_t spare_pages(uint64_t capacity, uint64_t free, uint32_t page_shift) {
  return free - std::min({free, capacity / 4, (64 * kMiB >> page_shift) + capacity / 32});
}

/// Returns how far ahead of a scan or a walk pages may be fetched.
inline uint64_t longest_lead(uint64_t capacity, uint64_t spare, uint32_t page_shift) {
  const uint64_t lead = std::min(48 * kMiB >> page_shift, capacity / 16);
  // In a full memory, each page that is fetched early pushes another out early.
  return std::min(lead, std::max(spare, lead / 4));
}

}  // namespace pagecast::advisor
