#pragma once

#include "common/advisor/device_meter.hpp"

namespace pagecast::advisor {

/// Says when a device has room for more prefetch, to a caller that sees each of its reads end. Pages are of
/// 4 KiB.
class Throttle {
 public:
  /// A read that is under way.
  struct Ticket {
    Nanos started = 0;
    uint64_t pages = 0;
    double cost = 0;            ///< or 0 if a reader waits for it
    uint64_t reads_before = 0;  ///< these two had ended when it started
    uint64_t pages_before = 0;
    bool behind_prefetch = false;
    bool behind_backlog = false;
  };

  bool has_room(Nanos now) { return prefetches_ == 0 || cost_ + 1 <= meter_.window(now); }
  Ticket start_prefetch(uint64_t pages, Nanos now);
  /// `behind_backlog` says whether prefetch is waiting for room.
  Ticket start_demand(uint64_t pages, Nanos now, bool behind_backlog);
  void on_end(const Ticket& read, Nanos now);
  /// Takes a read that ended at an unknown time, or did not need the device.
  void forget(const Ticket& read);

  bool is_idle() const { return demands_ + prefetches_ == 0; }
  DeviceMeter& meter() { return meter_; }
  const DeviceMeter& meter() const { return meter_; }

 private:
  DeviceMeter meter_;
  // Under way.
  size_t demands_ = 0;
  size_t prefetches_ = 0;
  double cost_ = 0;
  // Ended.
  uint64_t reads_ = 0;
  uint64_t pages_ = 0;
};

}  // namespace pagecast::advisor
