#pragma once

#include <deque>

#include "cache/pacer.hpp"
#include "replay/simulated_cache.hpp"
#include "replay/timed/simulated_device.hpp"

namespace pagecast {

/// An engine in front of a simulated device, run as the daemon runs it. A request's missing pages are read
/// together, and the prefetchers run once after each request and whenever the device has room again, with the
/// lead that a Pacer gives. A write takes its frames without reading, and starts no prefetch.
///
/// A policy that does not prefetch makes the same decisions here as in a SimulatedCache.
class TimedCache final : public SimulatedCache {
 public:
  /// Requires at least one page.
  TimedCache(Policy policy, uint32_t cache_pages, const Timing& timing);

  /// Appends the reads among the accesses to the hinted sequence of source 0.
  void announce(std::span<const Step> steps) override;

 private:
  struct Fill {
    PageId page = 0;
    FrameId frame = kNoFrame;  ///< that is held until the page arrives, if one is
    bool demanded = false;
  };

  struct DeviceRead {
    Nanos start = 0;
    Nanos end = 0;
    uint64_t pages = 0;
  };

  void play_stretch(std::span<const Step> steps, const Predictions* predictions) override;
  bool admit_prefetch() override;
  void fetch(FrameId frame, const Access& access) override;

  void end_request(const Step& last);
  /// Lets the prefetchers run, and hands all that is staged to the device.
  void run_ahead(Nanos time);
  void start_reads(Nanos time);
  /// Returns when the device will next report reads as done: the oldest alone, or, if it works in batches,
  /// all that were queued when it became free. Requires a read that is under way.
  Nanos batch_end();
  /// Ends those reads at that time, and returns it.
  Nanos complete_batch();

  SimulatedDevice device_;
  Pacer pacer_;
  Nanos latency_ = 0;            // a moving average, as Filler::latency
  std::vector<Nanos> arrivals_;  // by frame
  std::vector<Fill> staged_;
  size_t staged_runs_ = 0;
  std::deque<DeviceRead> reads_;
  size_t batch_ = 0;             // how many of `reads_` end next, or 0 if that is not yet decided
  std::deque<FrameId> filling_;  // the frames of `reads_`, in order
  Nanos request_ready_ = 0;      // when the last page of the current request arrives
  bool prefetch_waits_ = false;  // for room at the device
};

}  // namespace pagecast
