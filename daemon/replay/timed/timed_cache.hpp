#pragma once

#include <deque>

#include "cache/pacer.hpp"
#include "replay/simulated_cache.hpp"
#include "replay/timed/simulated_device.hpp"
#include "replay/volumes.hpp"

namespace pagecast {

/// An engine in front of a simulated device, run as the daemon runs it. A request's missing pages are read
/// together, and the prefetchers run once after each request and whenever the device has room again, with the
/// lead that a Pacer gives. A write takes its frames without reading, and starts no prefetch.
///
/// A policy that does not prefetch makes the same decisions here as in a SimulatedCache.
class TimedCache final : public SimulatedCache {
 public:
  /// `volumes` must outlive the cache. Requires at least one page.
  TimedCache(Policy policy, uint32_t cache_pages, const Timing& timing, const Volumes& volumes);

  /// Appends the reads among the accesses to the hinted sequence of source 0.
  void announce(std::span<const Step> steps) override;

 private:
  /// A page that has a frame, and is not yet handed to the device.
  struct Staged {
    PageId page = 0;
    FrameId held = kNoFrame;  ///< its frame, if that is held until the page arrives
    bool demanded = false;
  };

  void play_stretch(std::span<const Step> steps, const Predictions* predictions) override;
  bool exists(PageId page) const override { return volumes_.has(page); }
  bool admit_prefetch() override;
  void fetch(FrameId frame, const Access& access) override;

  void end_request(const Step& last);
  /// Lets the prefetchers run, and hands all that is staged to the device.
  void run_ahead();
  void update_lead();
  void start_reads();
  void on_reads_done();

  const Volumes& volumes_;
  SimulatedDevice device_;
  Pacer pacer_;
  std::vector<Staged> staged_;
  size_t staged_runs_ = 0;
  std::deque<FrameId> filling_;  // the held frames, in the order of their reads
  std::vector<ReadId> read_of_;  // by frame, for those that were held
  ReadId awaited_ = 0;           // the last read that the current request needs
  bool announced_ = false;
  bool prefetch_waits_ = false;  // for room at the device
};

}  // namespace pagecast
