#pragma once

#include "common/quiet/quiet_opener.hpp"

namespace pagecast {

/// Which file the probes saw. Its path may lead to another by now.
struct SeenFile {
  FileKey shown;            ///< at its path
  FileKey stored;           ///< that holds the pages, which is another on overlayfs
  uint32_t generation = 0;  ///< of the stored inode, whose number may be used again

  /// Returns false if the open file is known to be a later one with the same number.
  bool has_generation(const QuietFile& file) const;
};

}  // namespace pagecast
