#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "common/clock.hpp"

namespace pagecast {

/// What a thread can wait for storage to do.
enum class Wait : uint8_t { reads, mappings, direct, lookups, writes };

struct WaitName {
  std::string_view key;
  std::string_view words;
};

inline constexpr std::array<WaitName, 5> kWaitNames = {{{"reads", "reads"},
                                                        {"mappings", "mapped files"},
                                                        {"direct", "direct I/O"},
                                                        {"lookups", "inodes and folders"},
                                                        {"writes", "writes"}}};

/// Where the time of the threads that use files went. Times are summed over the threads, and include what the
/// probes cost them.
struct TimeProfile {
  Nanos working = 0;    ///< the threads' time, without their sleeps for anything but storage
  Nanos processor = 0;  ///< the part of that on a processor
  Nanos unsampled = 0;  ///< more working time, which nothing else here covers since its events were lost
  Nanos wall = 0;       ///< for how long at least one thread was working, sampled or not

  /// The part of `working` that went into starting a device's work and sleeping for it, by Wait.
  std::array<Nanos, kWaitNames.size()> waits{};
  Nanos setup = 0;        ///< the part of those that was not sleep
  Nanos predictable = 0;  ///< the part for reads that prefetch would have foreseen
  Nanos again = 0;        ///< the part for pages that had been evicted
  uint64_t sleeps = 0;

  uint64_t requests = 0;
  uint64_t small_preads = 0;  ///< the requests that the managed cache would serve faster than a system call
  uint64_t hot_preads = 0;    ///< those of them that were hits on pages that had been read lately

  Nanos operator[](Wait wait) const { return waits[static_cast<size_t>(wait)]; }
  Nanos waiting() const;
  /// Returns the waiting for all but writes.
  Nanos fetching() const { return waiting() - (*this)[Wait::writes]; }
  Wait longest_wait() const;
  void add(const TimeProfile& more);
};

}  // namespace pagecast
