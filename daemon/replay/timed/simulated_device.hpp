#pragma once

#include <algorithm>
#include <cassert>
#include <vector>

#include "base/units.hpp"
#include "common/page.hpp"
#include "replay/simulator.hpp"
#include "replay/timed/device_model.hpp"

namespace pagecast {

/// What a run with a clock needs to know besides its policy.
struct Timing {
  DeviceModel device;
  Nanos think_time = 0;  ///< that the program spends after each request
  uint32_t page_shift = 12;
};

/// A device, and the clock of the one program that reads from it. The program makes a request when the last
/// one is done. Reads are served in the order in which they were started, so they also end in that order.
class SimulatedDevice {
 public:
  /// `counts` must outlive the device, which adds to its fields for a device. Requires a depth and a
  /// bandwidth.
  SimulatedDevice(const Timing& timing, CacheCounts& counts)
      : timing_(timing),
        counts_(counts),
        transfer_per_page_(ratio(uint64_t{kSecond} << timing.page_shift, timing.device.bandwidth)),
        slots_(timing.device.depth) {
    assert(timing.device.depth > 0 && timing.device.bandwidth > 0);
  }

  /// Starts reading the pages at the time `start`, and returns when they will have arrived.
  Nanos read(PageRun pages, Nanos start) {
    Nanos& slot_free = slots_[next_slot_];
    if (++next_slot_ == slots_.size()) next_slot_ = 0;
    const bool in_place = timing_.device.seeks && pages.first == head_ && counts_.device_reads > 0;
    const Nanos first_byte = std::max(start, slot_free) + (in_place ? 0 : timing_.device.latency);
    const auto transfer = static_cast<Nanos>(static_cast<double>(pages.count) * transfer_per_page_);
    slot_free = idle_from_ = std::max(first_byte, idle_from_) + transfer;
    head_ = pages.end();
    ++counts_.device_reads;
    counts_.device_bytes += pages.count << timing_.page_shift;
    return idle_from_;
  }

  /// Makes the program wait until `time`, unless that has passed.
  void wait_until(Nanos time) {
    if (time <= now_) return;
    counts_.waiting += time - now_;
    now_ = time;
    waited_ = true;
  }

  /// Ends the current request, and lets the time pass in which the program copies its pages and thinks.
  void end_request(uint64_t pages) {
    counts_.waited_requests += waited_ ? 1 : 0;
    waited_ = false;
    now_ += kCall + static_cast<Nanos>((pages << timing_.page_shift) / kCopiedPerNano) + timing_.think_time;
  }

  Nanos now() const { return now_; }
  const DeviceModel& model() const { return timing_.device; }
  uint32_t page_shift() const { return timing_.page_shift; }

 private:
  /// A hit of 4 KiB takes about a microsecond, half of it for the copy.
  static constexpr Nanos kCall = 500;
  static constexpr uint64_t kCopiedPerNano = 8;

  Timing timing_;
  CacheCounts& counts_;
  double transfer_per_page_;
  std::vector<Nanos> slots_;  // when each of the latest `depth` reads ends
  size_t next_slot_ = 0;
  Nanos idle_from_ = 0;
  PageId head_ = 0;
  Nanos now_ = 0;
  bool waited_ = false;
};

}  // namespace pagecast
