#pragma once

#include "gauges/congestion.hpp"
#include "monitor/circumstances.hpp"
#include "monitor/monitor.hpp"
#include "monitor/trials.hpp"
#include "replay/timed/device_model.hpp"

namespace pagecast {

/// What holds a workload's storage back.
struct Bottleneck {
  using Kind = DeviceLimit;

  Kind kind = Kind::none;
  bool is_cgroups = false;  ///< the limit is a cgroup's, and not the device's
  bool is_a_guess = false;  ///< the device could not be tried, so its limits are those of its likely class
  Nanos latency = 0;        ///< of a small read
  Rates used;               ///< of the limits below
  Rates limits;
  Nanos processor = 0;    ///< as in DeviceCost
  DeviceModel available;  ///< the device, as far as others and the cgroup leave it to the workload
  DeviceModel relieved;   ///< the same with twice the limit, or half the latency
};

/// One process that slows another. They are named by their ids.
struct Conflict {
  enum class Kind : uint8_t { evicts, starves };

  Kind kind = Kind::evicts;
  uint32_t culprit = 0;
  uint32_t victim = 0;
  double share = 0;  ///< of the victim's time that went into evicted pages, or of the device's bytes
};

/// Tries the device, and compares that with its load. Requires a watch that had some waiting.
Bottleneck find_bottleneck(const Monitor& monitor, const Circumstances& circumstances, Trials& trials);
std::optional<Conflict> find_conflict(const Monitor& monitor, const Circumstances& circumstances,
                                      const Bottleneck& bottleneck);

}  // namespace pagecast
