#include "gauges/congestion.hpp"

#include <algorithm>
#include <utility>

#include "base/units.hpp"

namespace pagecast {
namespace {

/// The kernel shows whole milliseconds.
constexpr Nanos kLeastReadTime = 8 * kMillisecond;
/// The limits of the usual devices on operations and on bytes meet near this size of request.
constexpr uint64_t kSizeAtBothLimits = 32 * kKiB;

}  // namespace

void Congestion::on_counters(Nanos now, const DeviceCounters& counters, bool is_waited_for) {
  is_waited_for_ |= is_waited_for;
  if (before_at_ != 0) {
    const Nanos interval = now - before_at_;
    if (counters.read_time - before_.read_time < kLeastReadTime && interval < kSecond) return;
    limit_ = judge(interval, counters);
    times_[static_cast<size_t>(limit_)] += interval;
  }
  before_ = counters;
  before_at_ = now;
  is_waited_for_ = false;
}

DeviceLimit Congestion::judge(Nanos interval, const DeviceCounters& counters) {
  const Nanos busy = counters.read_time - before_.read_time;
  const auto reads = static_cast<Nanos>(counters.merged_reads - before_.merged_reads);
  if (busy < kLeastReadTime || reads <= 0) return DeviceLimit::none;
  // It rises again, in case the device has changed.
  const Nanos usual = busy / reads;
  latency_ = latency_ == 0 ? usual : std::min(usual, latency_ + latency_ / 4096 + 1);
  if (!is_waited_for_ || busy < interval / 4) return DeviceLimit::none;
  if (usual < 2 * latency_) return DeviceLimit::latency;
  const uint64_t bytes = counters.bytes - before_.bytes + counters.written_bytes - before_.written_bytes;
  return bytes >= kSizeAtBothLimits * (counters.operations - before_.operations) ? DeviceLimit::bytes
                                                                                 : DeviceLimit::operations;
}

}  // namespace pagecast
