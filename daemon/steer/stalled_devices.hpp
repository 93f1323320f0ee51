#pragma once

#include <map>
#include <string>

#include "gauges/congestion.hpp"

namespace pagecast {

/// The block devices on which a target has stalled. Their number is bounded.
class StalledDevices {
 public:
  struct Device {
    std::string name;
    Congestion congestion;
    bool is_waited_for = false;  ///< since the last sample
  };

  /// Takes the kernel's number for a device.
  void on_stall(uint64_t device, Nanos now);
  /// Call it a few times a second.
  void sample(Nanos now);

  /// Returns what a read of the device takes at best, or 0 if that is not known.
  Nanos latency(uint64_t device) const;
  const std::map<uint64_t, Device>& all() const { return devices_; }

 private:
  std::map<uint64_t, Device> devices_;
};

}  // namespace pagecast
