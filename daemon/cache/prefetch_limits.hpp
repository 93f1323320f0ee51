#pragma once

#include <algorithm>

#include "base/units.hpp"

/// How the daemon limits its reads. The simulator follows the same limits.
namespace pagecast::prefetch_limits {

/// Prefetches wait while so many reads are under way. Devices gain little from a deeper queue, and a demand
/// waits behind all that is in it.
inline constexpr size_t kReads = 128;
/// Prefetches wait while so many bytes are under way.
inline constexpr uint64_t kBytes = 8 * kMiB;
/// Neighbouring pages are merged into reads of up to this size.
inline constexpr uint64_t kLargestRead = 512 * kKiB;

/// Returns how much of the lead that a Pacer wants is given to a cache of so many frames. Beyond what the
/// device will take at once, more lead only holds frames.
inline uint32_t usable_lead(uint64_t wanted, uint32_t frames, uint32_t page_shift) {
  const uint64_t useful = std::max<uint64_t>(kBytes >> page_shift, 256);
  return static_cast<uint32_t>(std::min<uint64_t>({wanted, std::max(frames / 8, 1U), useful}));
}

}  // namespace pagecast::prefetch_limits
