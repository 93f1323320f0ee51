#pragma once

#include <sys/types.h>

#include <cstdint>
#include <string_view>
#include <vector>

#include "common/unique_fd.hpp"

/// Advice that concerns another process's mappings and descriptors. It needs the right to trace that process,
/// and does nothing without it. A `path` is the file's, from that process's root.
namespace pagecast {

/// The places where a process had one file mapped when this was made.
class FileMappings {
 public:
  FileMappings(pid_t process, std::string_view path);

  /// Has the kernel reclaim these bytes of the file from them, apart from pages that others have mapped too.
  void page_out(uint64_t offset, uint64_t length) const;

 private:
  struct Area {
    uint64_t address = 0;
    uint64_t offset = 0;
    uint64_t length = 0;
  };

  UniqueFd process_;
  std::vector<Area> areas_;
};

/// Turns the kernel's readahead on or off for each descriptor that the process has of the file.
void set_readahead(pid_t process, std::string_view path, bool on);

}  // namespace pagecast
