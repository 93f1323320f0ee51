#pragma once

#include <unistd.h>

#include <cstddef>
#include <cstdint>
#include <string>

namespace pagecast::client {

/// A range of bytes, from `begin` up to but not including `end`.
struct Extent {
  /// Lies beyond the end of every file, and is far enough from overflow to be rounded up.
  static constexpr uint64_t kFarthest = uint64_t{1} << 62;

  uint64_t begin = 0;
  uint64_t end = 0;

  bool empty() const { return begin >= end; }
  uint64_t size() const { return empty() ? 0 : end - begin; }

  /// Returns the whole pages of the kernel's cache that the range touches.
  Extent in_whole_pages() const {
    static const uint64_t page = sysconf(_SC_PAGESIZE);
    return empty() ? Extent{} : Extent{begin / page * page, (end + page - 1) / page * page};
  }
};

/// One hinted read of a file that is known by its path.
struct PathRead {
  std::string path;
  size_t path_hash = 0;
  Extent bytes;
};

}  // namespace pagecast::client
