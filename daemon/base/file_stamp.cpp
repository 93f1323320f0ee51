#include "base/file_stamp.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

namespace pagecast {
namespace {

/// Linux 6.8. Older kernels ignore it and give the reusable id.
constexpr unsigned kUniqueMountId = 0x4000;
constexpr unsigned kZfsMagic = 0x2fc12fc1;

/// Wraps round for dates that do not fit, which is enough to tell them apart.
Nanos nanos_of(const statx_timestamp& time) {
  return static_cast<Nanos>(static_cast<uint64_t>(time.tv_sec) * kSecond + time.tv_nsec);
}

}  // namespace

bool FileStamp::settled() const {
  const bool whole_seconds = changed % kSecond == 0;
  const Nanos tick = whole_seconds ? 2 * kSecond : 20 * kMillisecond;
  return changed < read_clock(CLOCK_REALTIME_COARSE) - tick;
}

std::optional<FileStamp> stamp_of(int fd) {
  struct statx status {};
  // A network file system must not be asked: it could keep the daemon waiting.
  const int flags = AT_EMPTY_PATH | AT_STATX_DONT_SYNC;
  if (statx(fd, "", flags, STATX_BASIC_STATS | STATX_MNT_ID | kUniqueMountId, &status) != 0) return {};
  if (!S_ISREG(status.stx_mode)) return {};
  return FileStamp{.identity = {makedev(status.stx_dev_major, status.stx_dev_minor), status.stx_ino},
                   .mount = status.stx_mnt_id,
                   .size = status.stx_size,
                   .modified = nanos_of(status.stx_mtime),
                   .changed = nanos_of(status.stx_ctime)};
}

Coherence coherence_of(int fd) {
  struct statfs status {};
  if (fstatfs(fd, &status) != 0) return Coherence::none;
  switch (static_cast<unsigned>(status.f_type)) {
    case EXT4_SUPER_MAGIC:
    case XFS_SUPER_MAGIC:
    case BTRFS_SUPER_MAGIC:
    case F2FS_SUPER_MAGIC:
      return Coherence::by_stamp;
    // On tmpfs a write through a mapping need not move any timestamp. Read-only images tend to have
    // fixed ones.
    case TMPFS_MAGIC: {
      // A memfd is open for writing from the start, and the kernel grants a lease on it all the same.
      struct stat file {};
      return fstat(fd, &file) == 0 && file.st_nlink > 0 ? Coherence::while_leased : Coherence::none;
    }
    case SQUASHFS_MAGIC:
    case EROFS_SUPER_MAGIC_V1:
    case kZfsMagic:
      return Coherence::while_leased;
    // Network and FUSE files change elsewhere. Overlayfs grants a lease on a file that is still mapped
    // for writing.
    case NFS_SUPER_MAGIC:
    case CIFS_SUPER_MAGIC:
    case SMB2_SUPER_MAGIC:
    case CEPH_SUPER_MAGIC:
    case V9FS_MAGIC:
    case FUSE_SUPER_MAGIC:
    case OVERLAYFS_SUPER_MAGIC:
      return Coherence::relaxed_only;
    default:
      return Coherence::none;
  }
}

}  // namespace pagecast
