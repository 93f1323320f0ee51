#pragma once

#include <map>
#include <mutex>

#include "file.hpp"
#include "shim_bridge.hpp"

namespace pagecast::client {

/// The files that have hints, by inode, so that the shim can send the program's other reads of them through
/// the library. Without a shim it stays empty. It is thread-safe.
class HintedFiles {
 public:
  HintedFiles();

  /// Returns the shim's functions, or null if the process has no shim.
  const ShimAccess* shim() const { return shim_; }

  /// Records that the file has hints. It must be passed to `remove` before it is destroyed.
  void add(File& file) {
    // Relaxed: it is looked at again under the lock.
    if (shim_ != nullptr && !file.hinted.load(std::memory_order_relaxed)) insert(file);
  }
  /// Forgets the file, and returns once the shim has no read of it under way.
  void remove(File& file);

  /// Held across fork.
  std::mutex& mutex() { return mutex_; }
  void reset_in_child();

 private:
  void insert(File& file);
  std::optional<ssize_t> read(Inode inode, std::span<const iovec> buffers, off_t offset);

  const ShimAccess* shim_ = nullptr;
  std::mutex mutex_;
  std::multimap<Inode, File*> files_;
};

}  // namespace pagecast::client
