#pragma once

#include <memory>
#include <optional>

#include "common/clock.hpp"

namespace pagecast {

class Capture;
class Monitor;

/// What one read of the workload's device takes.
struct DeviceCost {
  /// One read's share of the time that many take when they are under way together.
  struct Share {
    Nanos wall = 0;
    Nanos processor = 0;  ///< to start and finish it
  };

  Nanos alone = 0;   ///< when it is the only one
  Share in_burst;    ///< when they are started by one call
  Share one_by_one;  ///< when each is started by a call of its own
};

/// What one of the workload's small cached reads takes.
struct HitCost {
  Nanos call = 0;          ///< as a system call
  Nanos probe = 0;         ///< what the probes add to that
  Nanos copy = 0;          ///< as a copy of as many bytes from memory
  Nanos new_memory = 0;    ///< to obtain the memory for those bytes
  bool cacheable = false;  ///< whether the managed cache could take the file
};

/// Measures what watching cannot show: how this machine would do the workload's reads in another way. Each
/// function returns nothing if that cannot be measured.
class Trials {
 public:
  virtual ~Trials() = default;
  /// Times reads of `pages` pages each.
  virtual std::optional<DeviceCost> device(uint64_t pages) = 0;
  virtual std::optional<HitCost> hits() = 0;
};

/// Makes the trials on the files that a watch has seen, each at most once for a size. It only reads them,
/// with the rights of their reader if that is still there, and leaves out files under a lease. A trial takes
/// well under a second. Use it once the capture has stopped.
std::unique_ptr<Trials> make_trials(const Capture& capture, const Monitor& monitor);

}  // namespace pagecast
