#pragma once

#include <memory>
#include <optional>

#include "common/clock.hpp"
#include "monitor/foresight.hpp"

namespace pagecast {

class Capture;
class Monitor;

/// What the workload's device can do.
struct DeviceCost {
  Nanos alone = 0;        ///< for a small read that is the only one
  Nanos processor = 0;    ///< to start and finish one among many
  double operations = 0;  ///< small reads a second, at most
  double bytes = 0;       ///< a second in large reads, or 0 if no file is large enough to tell
};

/// What one of the workload's small cached reads takes.
struct HitCost {
  Nanos call = 0;          ///< as a system call
  Nanos probe = 0;         ///< what the probes add to that
  Nanos copy = 0;          ///< as a copy of as many bytes from memory
  Nanos new_memory = 0;    ///< to obtain the memory for those bytes
  bool cacheable = false;  ///< whether the managed cache could take the file
};

/// Finds out what watching cannot show. Each function returns nothing if it cannot.
class Trials {
 public:
  virtual ~Trials() = default;
  virtual std::optional<DeviceCost> device() = 0;
  virtual std::optional<HitCost> hits() = 0;
  /// Returns a file's path and its size in bytes.
  virtual std::pair<std::string, uint64_t> describe(FileId file) = 0;
  virtual std::vector<advisor::TreeEntry> list(const std::string& folder) = 0;
};

/// Makes the trials on the files that a watch has seen, each at most once. It only reads them, with the
/// rights of their reader if that is still there, and leaves out files under a lease. A trial takes well
/// under a second. Use it once the capture has stopped.
std::unique_ptr<Trials> make_trials(const Capture& capture, const Monitor& monitor);

}  // namespace pagecast
