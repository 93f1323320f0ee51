#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <string>

#include "common/clock.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

/// A cgroup below this process's own that limits the memory, page cache included, of whoever
/// enters it. Its members must have ended before it goes out of scope.
class MemoryCap {
 public:
  /// Throws where this user may not make a memory cgroup.
  explicit MemoryCap(uint64_t bytes);
  MemoryCap(const MemoryCap&) = delete;
  MemoryCap& operator=(const MemoryCap&) = delete;
  ~MemoryCap();

  const std::string& path() const { return directory_; }
  /// Moves the calling process in. Meant for children.
  void enter() const;

 private:
  std::string directory_;
};

/// The machine's memory, or the tightest cgroup limit on a process if that is less. 0 is this one.
uint64_t available_memory(pid_t pid = 0);

/// What this process's machine or cgroup, whichever has least, can still give without swapping.
struct Headroom {
  uint64_t bytes = 0;
  uint64_t of = 0;
};

/// Cheap enough to ask every few milliseconds, which a tight cgroup calls for.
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
