#pragma once

#include <sys/types.h>

#include <compare>
#include <cstdint>
#include <map>
#include <optional>
#include <string_view>

#include "common/clock.hpp"

namespace pagecast {

/// A file as the kernel knows it: by the device of its superblock, and its inode. The probes, /proc/locks and
/// /proc/PID/maps show these. On btrfs and overlayfs, `stat` shows another device.
struct FileKey {
  dev_t device = 0;
  uint64_t inode = 0;

  /// Reads "MAJOR:MINOR" in hexadecimal, one more character, and the inode in decimal.
  static FileKey parse(std::string_view text);

  friend auto operator<=>(const FileKey&, const FileKey&) = default;
};

/// What a file system does with the kernel's cache.
enum class Storage : uint8_t {
  none,     ///< it is an interface of the kernel, and an open may do anything
  memory,   ///< the cache is all that there is
  disk,     ///< and any file system that is not known to differ
  overlay,  ///< the pages belong to a file of another file system
  network,
  fuse,  ///< each open discards the file's pages, unless the server asks to keep them
};

/// Asks the file system of a descriptor, which may have O_PATH.
Storage storage_of(int fd);

struct FileFacts {
  FileKey key;
  Storage storage = Storage::none;
  uint64_t size = 0;       ///< 0 on a FUSE mount that admits only another user
  Nanos changed = 0;       ///< its ctime
  dev_t shown_device = 0;  ///< by `stat`
};

/// Examines files without opening them, and remembers their file systems for a moment.
/// It belongs to one thread.
class FileExaminer {
 public:
  /// Files are on the mounts that this process sees, or on ours.
  explicit FileExaminer(pid_t process) : process_(process) {}

  /// Returns nothing unless it is a regular file. `fd` may have O_PATH.
  std::optional<FileFacts> examine(int fd);

 private:
  struct FileSystem {
    dev_t device = 0;
    Storage storage = Storage::none;
  };

  pid_t process_;
  std::map<dev_t, FileSystem> by_shown_device_;
  Nanos forget_at_ = 0;
};

}  // namespace pagecast
