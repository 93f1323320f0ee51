#pragma once

#include <map>
#include <span>

#include "monitor/device_load.hpp"

namespace pagecast {

/// What the advice needs to know of the process that does the reading. Sizes are in bytes.
struct Reader {
  uint64_t memory = 0;       ///< the tightest limit of its cgroups, or else the machine's memory
  uint64_t cache_room = 0;   ///< the part of that which is left for the pages of files
  bool limited = false;      ///< `memory` is a cgroup's limit
  bool takes_shim = false;   ///< it is known to read through a C library that the shim can be put in front of
  uint64_t watcher = 0;      ///< what this process takes of the same limit, which `cache_room` counts as free
  bool is_own_code = false;  ///< its program or script does not look like installed software
  std::string service;       ///< the systemd service that it is part of, if any
  /// What its cgroups let it read, by the number of the device. A rate of 0 is no limit.
  std::map<uint64_t, Rates> io_limits;
};

/// Whether a command looks like its user's own work, and not like installed software. `program` is the
/// whole path of what runs.
bool looks_like_own_code(const std::string& program, const std::vector<std::string>& arguments);

/// Adds the limits on reads in the text of one of a cgroup's files: io.max, or one of blkio's, whose
/// unnamed figures go to `unnamed`. The tightest stay.
void add_io_limits(const std::string& text, double Rates::*unnamed, std::map<uint64_t, Rates>& limits);

/// Looks at the processes that read while they are still there, the more often the more they read. A launcher
/// that reads little, or that moves to another cgroup before it becomes the program, thus does not count. It
/// needs Observation::cgroup, has bounded memory, and belongs to one thread.
class Readers {
 public:
  void observe(std::span<const Observation> observations);

  /// Returns what was last seen of a reader in the cgroup that has read the most. If all of those ended too
  /// soon to be looked at, it returns the memory of this process.
  Reader busiest() const;

 private:
  struct Cgroup {
    uint64_t pages = 0;
    uint64_t next_look = 0;  ///< counted in pages
    uint32_t missed = 0;     ///< the last process that had ended or moved
    Reader reader;
  };

  std::map<uint32_t, Cgroup> cgroups_;
};

}  // namespace pagecast
