#include "steer/stalled_devices.hpp"

#include <utility>

#include "capture/devices.hpp"

namespace pagecast {

void StalledDevices::on_stall(uint64_t device, Nanos now) {
  constexpr size_t kMostDevices = 64;
  const auto known = devices_.find(device);
  if (known != devices_.end()) {
    known->second.is_waited_for = true;
  } else if (const auto counters =
                 devices_.size() < kMostDevices ? read_device_counters(device) : std::nullopt) {
    devices_[device] = {.name = block_device_name(device), .is_waited_for = true};
    devices_[device].congestion.on_counters(now, *counters, /*is_waited_for=*/false);
  }
}

void StalledDevices::sample(Nanos now) {
  for (auto entry = devices_.begin(); entry != devices_.end();) {
    Device& device = entry->second;
    const auto counters = read_device_counters(entry->first);
    if (counters) device.congestion.on_counters(now, *counters, std::exchange(device.is_waited_for, false));
    entry = counters ? std::next(entry) : devices_.erase(entry);
  }
}

Nanos StalledDevices::latency(uint64_t device) const {
  const auto known = devices_.find(device);
  return known == devices_.end() ? 0 : known->second.congestion.latency();
}

}  // namespace pagecast
