#pragma once

#include <array>
#include <string_view>

#include "common/clock.hpp"
#include "gauges/device_counters.hpp"

namespace pagecast {

/// What holds a device's readers back.
enum class DeviceLimit : uint8_t { none, latency, operations, bytes };

inline constexpr std::array<std::string_view, 4> kDeviceLimitNames = {"none", "latency", "operations",
                                                                      "bytes"};

inline std::string_view name_of(DeviceLimit limit) { return kDeviceLimitNames[static_cast<size_t>(limit)]; }

/// Tells a device's limit from its counters alone, without a read of its own. A device is at a limit while
/// its reads take far longer than they have been seen to, so one that was never seen below its limit looks
/// slow.
class Congestion {
 public:
  /// Call it several times a second. `is_waited_for` says whether a reader of interest has stalled since.
  void on_counters(Nanos now, const DeviceCounters& counters, bool is_waited_for);

  DeviceLimit limit() const { return limit_; }
  /// Returns for how long each DeviceLimit has been the one.
  const std::array<Nanos, kDeviceLimitNames.size()>& times() const { return times_; }
  /// Returns what a read takes at best, or 0 if that is not known yet.
  Nanos latency() const { return latency_; }

 private:
  DeviceLimit judge(Nanos interval, const DeviceCounters& counters);

  DeviceCounters before_;
  Nanos before_at_ = 0;
  bool is_waited_for_ = false;
  Nanos latency_ = 0;
  DeviceLimit limit_ = DeviceLimit::none;
  std::array<Nanos, kDeviceLimitNames.size()> times_{};
};

}  // namespace pagecast
