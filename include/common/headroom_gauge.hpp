#pragma once

#include <cstdint>
#include <optional>

#include "common/clock.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

/// What this process's machine or cgroup, whichever has least, can still give without swapping.
struct Headroom {
  uint64_t bytes = 0;
  uint64_t of = 0;  ///< the size of that machine or cgroup
};

/// Measures the headroom cheaply enough to do so every few milliseconds, which a tight cgroup calls for.
/// It belongs to one thread.
class HeadroomGauge {
 public:
  Headroom read();

 private:
  std::optional<Headroom> estimate() const;
  void survey();

  Headroom surveyed_;
  Nanos surveyed_at_ = 0;
  UniqueFd usage_;  // of the tightest cgroup, if that is tighter than the machine
  uint64_t used_ = 0;
};

}  // namespace pagecast
