#pragma once

#include <cstddef>
#include <cstdint>

#include "common/clock.hpp"

/// When the managed cache serves rereads faster than system calls do.
namespace pagecast {

/// Beyond so many bytes, the copy outweighs the call.
inline constexpr uint64_t kLargestCheapCopy = 32 << 10;
/// A set that is much larger than this would take longer to load than it saves.
inline constexpr size_t kPagesInHotSet = 16384;
/// So many reads are watched first.
inline constexpr uint32_t kReadsToFindHotSet = 65536;
/// They must come at least this often for the calls to be a good part of the program's time.
inline constexpr Nanos kLongestGapInHotSet = 10 * kMicrosecond;

}  // namespace pagecast
