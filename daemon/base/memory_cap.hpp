#pragma once

#include <cstdint>
#include <string>

#include "common/memory_cgroup.hpp"

namespace pagecast {

/// A new cgroup that limits the memory, page cache included, of whoever enters it. It lies below this
/// process's own cgroup in version 1, and beside it in version 2.
/// The destructor removes it, and requires that its members have ended.
class MemoryCap {
 public:
  /// In an ordinary login, it first moves this process to a scope of the user's systemd.
  /// Throws std::system_error where this user may not make a memory cgroup.
  explicit MemoryCap(uint64_t bytes);
  MemoryCap(const MemoryCap&) = delete;
  MemoryCap& operator=(const MemoryCap&) = delete;
  ~MemoryCap();

  const std::string& path() const { return directory_; }
  /// Moves the calling process in, which is meant to be a child. Throws std::system_error on failure.
  void enter() const;

 private:
  std::string directory_;
};

}  // namespace pagecast
