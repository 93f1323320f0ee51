#pragma once

#include <compare>
#include <cstdint>

namespace pagecast {

/// Names a file for as long as it exists, whatever its path.
struct FileIdentity {
  uint64_t device = 0;
  uint64_t inode = 0;

  friend auto operator<=>(const FileIdentity&, const FileIdentity&) = default;
};

}  // namespace pagecast
