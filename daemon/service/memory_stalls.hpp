#pragma once

#include <optional>

#include "common/clock.hpp"

namespace pagecast {

/// Returns for how long, in all, some task has waited for memory that this process could have given up: in
/// its tightest cgroup of version 2, or else on the machine. Returns nothing if the kernel keeps no such
/// count (PSI), or if the machine has memory free, since the waits are then those of other cgroups.
std::optional<Nanos> read_memory_stall_time();

/// Decides from that time when the cache should shrink. A cgroup can thrash while it seems to have room,
/// since the kernel's cache counts as free however much it is needed.
class MemoryStalls {
 public:
  enum class Advice { shrink, hold, grow };

  bool is_due(Nanos time) const { return time - read_at_ >= kSecond; }

  /// Takes a reading. It advises shrinking once for each reading that calls for it.
  Advice observe(Nanos time, std::optional<Nanos> stalled) {
    const double share =
        stalled && stalled_ ? to_seconds(*stalled - *stalled_) / to_seconds(time - read_at_) : 0;
    stalled_ = stalled;
    read_at_ = time;
    if (share >= kHigh || (share >= kLow && time < hold_until_)) hold_until_ = time + kCalmFor;
    return share >= kHigh ? Advice::shrink : advice(time);
  }

  /// The advice between readings.
  Advice advice(Nanos time) const { return time < hold_until_ ? Advice::hold : Advice::grow; }

 private:
  /// Below the shares at which systemd-oomd is usually set to kill, which are 50% and 60%.
  static constexpr double kHigh = 0.4;
  static constexpr double kLow = 0.1;
  static constexpr Nanos kCalmFor = 10 * kSecond;

  std::optional<Nanos> stalled_;
  Nanos read_at_ = 0;
  Nanos hold_until_ = 0;
};

}  // namespace pagecast
