#pragma once

#include <deque>

#include "advisor/pacer.hpp"
#include "replay/simulated_cache.hpp"
#include "replay/timed/simulated_device.hpp"
#include "replay/volumes.hpp"

namespace pagecast {

/// An engine in front of a simulated device, run as the daemon runs it. A request's missing pages are read
/// together, and the prefetchers run once after each request and whenever there is room again. A Pacer
/// says when their pages are read. A write takes its frames without reading, and starts no prefetch.
///
/// A policy that does not prefetch makes the same decisions here as in a SimulatedCache.
class TimedCache final : public SimulatedCache {
 public:
  /// `volumes` must outlive the cache. Requires at least one page.
  TimedCache(Policy policy, uint32_t cache_pages, const Timing& timing, const Volumes& volumes);

  /// Appends the reads among the accesses to the hinted sequence of source 0.
  void announce(std::span<const Step> steps) override;

 private:
  /// Stands in `read_of_` for the read of a page that is waiting in the pacer.
  static constexpr ReadId kWaiting = UINT64_MAX;

  void play_stretch(std::span<const Step> steps, const Predictions* predictions) override;
  bool exists(PageId page) const override { return volumes_.has(page); }
  bool admit_prefetch() override;
  void fetch(FrameId frame, const Access& access) override;

  void end_request(const Step& last);
  /// Lets the prefetchers run, and starts the reads that are needed or have room.
  void run_ahead();
  void update_lead();
  void start_reads();
  ReadId start(const advisor::Pacer::Started& read);
  void on_reads_done();

  const Volumes& volumes_;
  SimulatedDevice device_;
  advisor::Pacer pacer_;
  advisor::Lead lead_;
  std::vector<PageId> staged_;                   // they have frames, and are yet to go to the pacer
  std::vector<PageId> needed_;                   // by the current request, and not yet being read
  std::deque<advisor::Pacer::Started> reading_;  // in the order in which they end
  std::vector<ReadId> read_of_;                  // by frame, while it is held for its page to arrive
  uint64_t held_ = 0;
  ReadId awaited_ = 0;  // the last read that the current request needs
  bool announced_ = false;
  bool prefetch_waits_ = false;  // for fills to end
};

}  // namespace pagecast
