#pragma once

#include <array>
#include <string>

#include "common/clock.hpp"

namespace pagecast {

/// The figures of a storage device, as the simulator sees it.
struct DeviceModel {
  std::string name;        ///< "ssd", "hdd", "cloud" or "remote"; empty if any figure was changed
  Nanos latency = 0;       ///< from the start of a read to its first byte
  uint64_t bandwidth = 0;  ///< bytes a second, shared by all reads
  uint32_t depth = 1;      ///< reads that it works on at once; the others queue
  bool seeks = false;      ///< the latency is a seek, which a read that continues the last one does not pay
  /// It takes all the reads that are queued, and reports them together when the last is done. The disks of
  /// some virtual machines do.
  bool batches = false;
  uint32_t iops = 0;  ///< the most reads that it starts in a second, or 0 for no limit

  /// Returns the name and the figures, for people.
  std::string describe() const;
};

/// An NVMe drive, a disk of 7,200 rpm, a cloud volume of 3,000 reads a second, and network storage of 20,000.
std::array<DeviceModel, 4> usual_devices();

/// Reads "ssd", "hdd", "cloud" or "remote", or figures such as "latency=60us,bandwidth=2G,depth=8". Figures
/// change the device that is named before them, or else "ssd". Throws UsageError.
DeviceModel parse_device(const std::string& text);

/// Reads a length of time as parse_duration does, and also "60us" and "0". Throws UsageError for anything
/// else, for a number without a unit, and for more than ten seconds.
Nanos parse_short_time(const std::string& text);

}  // namespace pagecast
