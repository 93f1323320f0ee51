#pragma once

#include "common/hash.hpp"
#include "common/page.hpp"

/// How steered files are named. The daemon is never given them: to it they are numbers, whose order of reads
/// it learns. Two files with the same number cost only some wrong advice.
namespace pagecast::protocol {

inline constexpr uint32_t kSteeringPageShift = 12;

constexpr uint64_t hash_of_file(uint64_t device, uint64_t inode) { return mix(mix(device) + inode); }

/// Returns the number by which a steered file is known. It is the same in every process, so that one can gain
/// from what another has taught.
constexpr FileId steering_id(uint64_t device, uint64_t inode) {
  return static_cast<FileId>(hash_of_file(device, inode) >> kPageIndexBits);
}

/// A read that the kernel has served at the steered level, in pages of kSteeringPageShift. `stalled` is
/// nonzero if it may have waited for the device.
struct SteeredRead {
  PageId first = 0;
  uint32_t pages = 0;
  uint16_t stalled = 0;
  uint16_t in_scan =
      0;  ///< nonzero for part of a forward scan, which is reported only on Channel::wants_scans
};

}  // namespace pagecast::protocol
