#pragma once

#include <cstdint>
#include <optional>

#include "common/clock.hpp"

namespace pagecast {

/// What a block device has done since it appeared, for all programs.
struct DeviceCounters {
  uint64_t reads = 0;  ///< before the kernel merged any
  uint64_t bytes = 0;
  uint64_t operations = 0;  ///< reads and writes, as the device got them
  uint64_t written_bytes = 0;
  uint64_t merged_reads = 0;  ///< as the device got them
  Nanos read_time = 0;        ///< summed over those
};

/// Takes the kernel's number for a device. A file system that is not on one block device, such as NFS or an
/// overlay, has no such counts.
std::optional<DeviceCounters> read_device_counters(uint64_t device);

}  // namespace pagecast
