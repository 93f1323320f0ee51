#pragma once

#include <vector>

#include "common/page.hpp"
#include "replay/timed/device_model.hpp"

namespace pagecast {

/// Works out when a device's reads end. It serves them in the order in which they start.
class DeviceQueue {
 public:
  /// Requires a depth and a bandwidth.
  DeviceQueue(DeviceModel device, uint32_t page_shift);

  /// Returns when a read that starts at `now` ends. Requires that `now` never goes back.
  Nanos start(Nanos now, PageRun pages);

 private:
  DeviceModel device_;
  double transfer_per_page_;
  std::vector<Nanos> slots_;  // when each of the latest `depth` reads ends
  size_t next_slot_ = 0;
  Nanos allowed_from_ = 0;  // by the limit on reads a second
  Nanos idle_from_ = 0;
  PageId head_ = UINT64_MAX;  // the page after the latest read
};

}  // namespace pagecast
