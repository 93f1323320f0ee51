#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/unique_fd.hpp"

namespace pagecast {

/// A cgroup of the hierarchy that accounts for memory, in version 1 or 2. It is only a name: each function
/// reads the kernel's files anew, and treats a cgroup that has gone as empty and unlimited.
class MemoryCgroup {
 public:
  /// Returns the cgroup of a process, where 0 is this one, or the root if the process has gone. For a
  /// threaded cgroup, which has no memory of its own, that is the nearest other one above it.
  static MemoryCgroup of(pid_t pid = 0);

  const std::string& directory() const { return directory_; }
  /// Returns nothing for the root.
  std::optional<MemoryCgroup> parent() const;
  bool is_version_1() const { return version_1_; }
  /// The name, in a cgroup's directory, of the file that sets its hard limit.
  const char* limit_file() const { return version_1_ ? "memory.limit_in_bytes" : "memory.max"; }

  /// Returns the usage at which the kernel starts to reclaim from this cgroup itself, or the machine's
  /// memory if that is less.
  uint64_t limit() const;
  /// Returns those of this cgroup and its ancestors that have a limit below the machine's memory.
  std::vector<MemoryCgroup> limited_ancestors() const;
  /// Returns the one of those with the least limit, if there is any.
  std::optional<MemoryCgroup> tightest_ancestor() const;

  /// Opens the count of the bytes that it and its descendants use, for `read_usage`.
  UniqueFd open_usage() const;
  /// Reads that count in one system call. Returns nothing if the cgroup has gone.
  static std::optional<uint64_t> read_usage(const UniqueFd& usage);
  /// Returns the part of the usage that is the kernel's cache of files.
  uint64_t cached_bytes() const;

 private:
  MemoryCgroup(std::string directory, bool version_1);

  std::string directory_;
  bool version_1_;
};

/// Returns all of the machine's memory, in bytes.
uint64_t machine_memory();

/// Returns the machine's memory, or the tightest cgroup limit on a process if that is less. 0 is this one.
uint64_t available_memory(pid_t pid = 0);

}  // namespace pagecast
