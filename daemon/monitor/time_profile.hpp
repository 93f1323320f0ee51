#pragma once

#include <cstdint>

#include "common/clock.hpp"

namespace pagecast {

/// What one kind of read has cost its threads in getting pages from a device.
struct FetchCost {
  uint64_t reads = 0;            ///< requests that used a page which no earlier one had used
  uint64_t used_pages = 0;       ///< the number of such pages
  uint64_t fetched_pages = 0;    ///< what the kernel fetched meanwhile, wasted readahead included
  uint64_t device_requests = 0;  ///< what `reads` would come to if neighbours were fetched together
  Nanos time = 0;                ///< spent on starting the device's work and on waiting for it
  Nanos setup = 0;               ///< the part of that before the device was asked, which prefetch takes too

  void add(const FetchCost& more);
};

/// Where the time of the threads that use files went, during some part of a watch. Times are summed over the
/// threads, and include what the probes cost them.
struct TimeProfile {
  uint64_t requests = 0;
  uint64_t pages = 0;
  uint64_t small_preads = 0;  ///< the requests that the managed cache would serve faster than a system call
  uint64_t hot_preads = 0;    ///< those of them that were hits on pages that had been read lately
  Nanos working = 0;          ///< the threads' time, without their sleeps for anything but a file
  Nanos processor = 0;        ///< the part of that on a processor
  Nanos unsampled = 0;  ///< more working time, which nothing else here covers since its events were lost
  Nanos wall = 0;       ///< for how long at least one thread was working, sampled or not

  /// The kinds overlap. A read is in bulk if it is part of a forward scan, or reads a file from its start.
  FetchCost all;
  FetchCost foreseen;          ///< reads that steering would have prefetched
  FetchCost foreseen_preads;   ///< those of them that are preads and not in bulk, which `run` steers too
  FetchCost unforeseen_calls;  ///< other reads, except for faults
  FetchCost scattered;         ///< reads that are neither foreseen nor in bulk
  FetchCost repeated;          ///< reads of pages that had been fetched before, and were evicted
  FetchCost looped;            ///< reads in bulk of pages that had been fetched twice before
  FetchCost looped_foreseen;   ///< those of them that are foreseen
  FetchCost looped_preads;     ///< those of them that are preads of a scan, which `run` keeps

  void add(const TimeProfile& more);
};

}  // namespace pagecast
