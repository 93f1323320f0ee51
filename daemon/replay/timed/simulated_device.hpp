#pragma once

#include <deque>
#include <functional>

#include "common/page.hpp"
#include "replay/simulator.hpp"
#include "replay/timed/device_queue.hpp"

namespace pagecast {

/// What a run with a clock needs to know besides its policy.
struct Timing {
  DeviceModel device;
  Nanos think_time = 0;  ///< that the program spends after each request
  uint32_t page_shift = 12;
};

/// Returns what a request takes once its pages are there: a microsecond for 4 KiB, half of it for the copy.
inline Nanos time_of_hit(uint64_t bytes) { return 500 + static_cast<Nanos>(bytes / 8); }

/// Numbers a device's reads from 1, in the order in which they start. 0 stands for no read.
using ReadId = uint64_t;

/// A device, and the clock of the one program that reads from it. The program makes a request when the last
/// one is done. Reads are served in the order in which they were started, so they also end in that order.
class SimulatedDevice {
 public:
  /// `counts` must outlive the device, which adds to its fields for a device. `on_done`, if given, is called
  /// whenever reads have ended, with the clock at that moment, and may start others. Requires a depth and a
  /// bandwidth.
  SimulatedDevice(const Timing& timing, CacheCounts& counts, std::function<void()> on_done = {});

  /// Starts reading the pages.
  ReadId read(PageRun pages);
  /// Makes the program wait until that read has ended, unless it has.
  void wait_for(ReadId id) {
    while (done_ < id) wait_for_batch();
  }
  /// Ends the current request, and lets the time pass in which the program copies its pages and thinks.
  void end_request(uint64_t pages);
  /// Lets time pass in which the program works for its cache. That counts as waiting.
  void spend(Nanos time);

  Nanos now() const { return now_; }
  /// The latest read that has ended.
  ReadId done() const { return done_; }
  /// What the next call of `read` will return.
  ReadId next_read() const { return counts_.device_reads + 1; }
  size_t reads_under_way() const { return reads_.size(); }
  uint32_t page_shift() const { return timing_.page_shift; }

 private:
  /// Returns when the device will next report reads as done: the oldest alone, or, if it works in batches,
  /// all that were queued when it became free. Requires a read that is under way.
  Nanos batch_end();
  /// Moves the clock to that time, and ends those reads.
  void end_batch();
  void wait_for_batch();
  void pass(Nanos time);

  Timing timing_;
  CacheCounts& counts_;
  std::function<void()> on_done_;
  DeviceQueue queue_;
  std::deque<Nanos> reads_;  // when each ends
  size_t batch_ = 0;         // how many of `reads_` end next, or 0 if that is not yet decided
  ReadId done_ = 0;
  Nanos now_ = 0;
  bool waited_ = false;  // in the current request
};

}  // namespace pagecast
