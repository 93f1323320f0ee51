#pragma once

#include "monitor/foresight.hpp"
#include "replay/linux/simulated_scout.hpp"
#include "replay/linux/steered_kernel.hpp"

namespace pagecast {

/// The processor's time for starting a device's read.
struct SetupCost {
  double read = 0;  ///< nanoseconds
  double page = 0;
};

/// The machine on which a transcript is rehearsed, and what pagecast does there.
struct Staging {
  DeviceModel device;
  uint64_t memory_pages = 0;
  uint32_t page_shift = 12;
  SetupCost demand;
  SetupCost prefetch;
  std::optional<SteeredKernel::Feed> feed;  ///< of the advisor, if there is one
  bool scouts = false;                      ///< with fill and wider scans
  bool recalls_order = false;               ///< the advisor has it from an earlier run
  bool caches_direct = false;               ///< direct reads go through a cache
  bool reads_ahead = true;                  ///< where the watch does not show what the kernel would do
  const Foresight* foresight = nullptr;
};

/// What a stretch of a rehearsal took. Times are summed over the threads.
struct Effort {
  Nanos work = 0;
  Nanos setup = 0;       ///< that the threads spent on starting reads
  Nanos sleep = 0;       ///< for the device
  Nanos background = 0;  ///< of pagecast's processes, on a processor
  uint64_t device_reads = 0;
  uint64_t device_pages = 0;
};

struct Rehearsal {
  Effort whole;
  Effort last_third;
  SimulatedScout::Counts scouted;
  uint64_t foreseen_pages = 0;  ///< by the advisor
  uint64_t dropped_pages = 0;
};

/// Plays the recorded threads against the model of Linux and a simulated device. The kernel reads ahead as it
/// was seen to, wherever the cache is as it was.
Rehearsal rehearse(const Transcript& transcript, const KnownFiles& files, const Staging& staging);

}  // namespace pagecast
