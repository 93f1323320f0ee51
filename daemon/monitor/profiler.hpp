#pragma once

#include <vector>

#include "base/page_set.hpp"
#include "capture/kernel_cache.hpp"
#include "common/hot_set.hpp"
#include "monitor/prefetch_model.hpp"
#include "monitor/recent_pages.hpp"
#include "monitor/time_profile.hpp"

namespace pagecast {

/// A read of bytes that the workload made.
struct SampledRead {
  uint32_t file = kNoVolume;
  uint32_t length = 0;
  uint64_t offset = 0;
};

/// Measures where the time of the threads that use files goes. It divides each thread's time at its requests
/// and its sleeps for storage. It needs the exact times of Layer::everything. Its memory is bounded, and it
/// belongs to one thread.
class Profiler {
 public:
  /// Takes the next observation, with what that added to the kernel's counts. Returns what it adds to the
  /// profile.
  TimeProfile observe(const Observation& observation, const KernelCounts& counts);

  const TimeProfile& total() const { return total_; }
  /// Returns the profiles of equal spans of time from the first event on, each of `span` nanoseconds.
  const std::vector<TimeProfile>& timeline() const { return timeline_; }
  Nanos span() const { return span_; }
  /// Returns the latest of the read calls of up to 32 KiB, in no order.
  const std::vector<SampledRead>& small_reads() const { return small_reads_; }

 private:
  struct Thread {
    uint32_t id = 0;
    uint64_t losses = 0;  ///< as of `time`
    Nanos time = 0;       ///< of its last request, or the end of its last sleep
    Nanos processor_time = 0;
    // What the kernel has done for it since then.
    Nanos began_at = 0;  ///< the first insertion or block request
    Nanos last_at = 0;   ///< the latest
    bool has_inserted = false;

    Nanos unclassified = 0;  ///< fetching for a read that has yet to be reported
    PageRun read;            ///< its last
    Observation::Kind last_request = Observation::Kind::read;
    bool from_start = false;  ///< it has read the file in order from its start
    bool foreseen = false;
    bool fetches_again = false;  ///< the last pages that it inserted had been evicted
  };

  Thread& thread_of(const Observation& observation);
  void on_fetch(const Observation& observation);
  TimeProfile close_gap(const Observation& event, Thread& thread);
  static Wait kind_of(const Observation& event, const Thread& thread);
  void on_read(const Observation& read, bool hit, Thread& thread, TimeProfile& spent);
  void sample(const Observation& read, bool hit, TimeProfile& spent);
  void add(Nanos time, const TimeProfile& spent);

  std::vector<Thread> threads_ = std::vector<Thread>(1021);
  PageSet evicted_;
  PrefetchModel prefetch_;
  TimeProfile total_;
  std::vector<TimeProfile> timeline_;
  Nanos span_ = 10 * kMillisecond;
  Nanos started_at_ = 0;
  uint64_t losses_ = 0;
  Nanos working_until_ = 0;
  uint64_t hits_in_a_row_ = 0;
  RecentPages recent_pages_{kPagesInHotSet};
  std::vector<SampledRead> small_reads_;
  uint64_t sampled_ = 0;
};

}  // namespace pagecast
