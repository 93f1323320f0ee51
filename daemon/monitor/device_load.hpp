#pragma once

#include <array>
#include <functional>
#include <map>
#include <span>
#include <string>

#include "capture/observation.hpp"
#include "gauges/device_counters.hpp"

namespace pagecast {

/// Operations and bytes a second.
struct Rates {
  double operations = 0;
  double bytes = 0;
};

/// A process that uses storage.
struct Neighbour {
  uint32_t pid = 0;
  std::string name;
  double bytes = 0;  ///< read and written, a second
};

/// What a workload's device was doing while the workload waited.
struct DeviceLoad {
  uint64_t device = 0;  ///< its number, or 0 if it is no block device
  std::string name;
  Rates all;  ///< for any program
  Rates own;
  double written_bytes = 0;            ///< the part of `all.bytes`
  std::optional<Neighbour> neighbour;  ///< the busiest one, where others made most of the load
};

/// Samples the counters of the disks that a watch shows to be in use. When others make much of their load, it
/// also reads what each process has read and written. It belongs to one thread.
class LoadWatch {
 public:
  LoadWatch() = default;
  LoadWatch(const LoadWatch&) = delete;
  LoadWatch& operator=(const LoadWatch&) = delete;

  /// Call it for every batch, also an empty one.
  void observe(std::span<const Observation> batch, Nanos now);
  /// Returns the load of the disk that the workload waited for most. `watched` says whether a process is part
  /// of the workload.
  DeviceLoad busiest(const std::function<bool(uint32_t)>& watched) const;

 private:
  /// Sums of rates, each times the waiting in its interval.
  struct Disk {
    DeviceCounters counters;
    uint64_t own_requests = 0;  ///< in this interval
    Nanos waited = 0;           ///< in all
    Rates all;
    double written_bytes = 0;
    double own_operations = 0;
    double weight = 0;
  };

  void sample(Nanos now);
  void survey_processes(Nanos now);

  std::map<uint32_t, Disk> disks_;
  std::array<Disk*, 1024> last_disks_{};  // of threads, which may share a place
  Nanos sampled_at_ = 0;
  // In this interval.
  Nanos waited_ = 0;
  uint64_t waits_ = 0;
  uint64_t fetched_bytes_ = 0;
  uint64_t requested_bytes_ = 0;
  // Weighted as for a disk.
  Rates own_;
  double weight_ = 0;
  std::map<uint32_t, uint64_t> process_bytes_;  // at the last survey
  std::map<uint32_t, Neighbour> neighbours_;    // with bytes in all
  Nanos surveyed_at_ = 0;
  Nanos surveyed_for_ = 0;
};

}  // namespace pagecast
