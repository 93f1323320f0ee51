#pragma once

#include <algorithm>

#include "base/units.hpp"
#include "protocol/heartbeat.hpp"
#include "trace/access.hpp"

namespace pagecast {

/// Works out how far prefetch must run ahead: the accesses that pass while one read is on its way.
class Pacer {
 public:
  /// Updates the measured rate of accesses. Call it often, with the engine's clock and the monotonic time.
  void observe(Time accesses, Nanos time) {
    if (time - sampled_at_ >= kWindow) {
      // It rises at once and falls slowly, since too little lead costs more than too much.
      const double latest = ratio(accesses - accesses_, time - sampled_at_);
      rate_ = std::max(latest, rate_ + (latest - rate_) / 8);
      accesses_ = accesses;
      sampled_at_ = time;
    }
  }

  /// Returns how many accesses ahead a prefetch must start at that rate, if a read takes `device_latency`.
  uint64_t lead(Nanos device_latency) const {
    const auto delay = static_cast<double>(device_latency + protocol::kTimedWait);
    return std::max(kMinLead, static_cast<uint64_t>(kMargin * rate_ * delay));
  }

 private:
  static constexpr Nanos kWindow = 2 * kMillisecond;
  static constexpr double kMargin = 2;
  /// Enough to fill the device's queue before any rate is known.
  static constexpr uint64_t kMinLead = 256;

  double rate_ = 0;  // accesses a nanosecond
  Time accesses_ = 0;
  Nanos sampled_at_ = 0;
};

}  // namespace pagecast
