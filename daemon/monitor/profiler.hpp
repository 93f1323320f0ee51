#pragma once

#include <vector>

#include "capture/kernel_cache.hpp"
#include "monitor/fetch_history.hpp"
#include "monitor/prefetch_model.hpp"
#include "monitor/time_profile.hpp"

namespace pagecast {

/// A read of bytes that the workload made.
struct SampledRead {
  uint32_t file = kNoVolume;
  uint32_t length = 0;
  uint64_t offset = 0;
};

/// Measures where the time of the threads that use files goes. It divides each thread's time at its requests,
/// and charges to a request the part in which the kernel was fetching pages for it. It needs the exact times
/// of Layer::everything. Its memory is bounded, and it belongs to one thread.
class Profiler {
 public:
  /// Takes the next observation, with what that added to the kernel's counts.
  void observe(const Observation& observation, const KernelCounts& counts);

  /// Returns the profile of the latest `share` of the pages that were read, or a little more. With 1, it is
  /// that of the whole watch.
  TimeProfile latest(double share) const;
  const FetchHistory& history() const { return history_; }
  /// Returns the latest of the read calls of up to 32 KiB, in no order.
  const std::vector<SampledRead>& small_reads() const { return small_reads_; }

 private:
  /// What the kernel has done for a thread since its last request.
  struct Fetching {
    Nanos began_at = 0;   ///< the first insertion
    Nanos queued_at = 0;  ///< the first block request
    Nanos last_at = 0;    ///< the latest insertion, block request or completion
    PageRun run;          ///< the latest neighbouring pages
    uint64_t pages = 0;
  };

  struct Thread {
    uint32_t id = 0;
    uint64_t losses = 0;  ///< as of its last request
    Nanos time = 0;       ///< of that request
    Nanos processor_time = 0;
    Nanos usual_gap = 0;  ///< between requests, when the kernel is fetching nothing
    Fetching fetching;
    FetchHistory::Origin origin;  ///< of the last pages that it fetched
    PageRun read;                 ///< its last read
    PageRun device_request;       ///< the neighbouring reads that this one could be fetched with
    bool from_start = false;      ///< it has read the file in order from its start
    bool foreseen = false;
    bool pread = false;
    bool fault = false;
    bool in_fault = false;      ///< the last event was the start of a fault, and not its end
    bool after_window = false;  ///< the last event mapped pages that were there already
  };

  Thread& thread_of(const Observation& observation);
  void on_insert(const Observation& insertion, Thread& thread);
  void on_request(const Observation& request, const KernelCounts& counts, Thread& thread);
  FetchCost close_gap(const Observation& request, Thread& thread);
  void classify(const Observation& read, bool hit, Thread& thread);
  void sample(const Observation& read, bool hit);
  void charge(Thread& thread, FetchCost cost);
  void end_period_if_full();

  std::vector<Thread> threads_ = std::vector<Thread>(1021);
  FetchHistory history_;
  PrefetchModel prefetch_;
  std::vector<TimeProfile> periods_ = {{}};
  uint64_t period_pages_ = 64;
  uint64_t losses_ = 0;
  Nanos working_until_ = 0;
  uint64_t hits_in_a_row_ = 0;
  std::vector<uint16_t> recent_pages_ = std::vector<uint16_t>(16384);  // tags, as many as the shim keeps
  std::vector<SampledRead> small_reads_;
  uint64_t sampled_ = 0;
};

}  // namespace pagecast
