#include "common/quiet/file_key.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

#include <charconv>
#include <string>

#include "common/quiet/plain_calls.hpp"

namespace pagecast {
namespace {

/// Takes a number and the character after it off the text.
uint64_t take_number(std::string_view& text, int base) {
  uint64_t number = 0;
  const char* end = std::from_chars(text.data(), text.data() + text.size(), number, base).ptr;
  text.remove_prefix(std::min<size_t>(end - text.data() + 1, text.size()));
  return number;
}

dev_t take_device(std::string_view& text, int base) {
  const auto major_number = static_cast<unsigned>(take_number(text, base));
  return makedev(major_number, static_cast<unsigned>(take_number(text, base)));
}

std::optional<dev_t> device_of_mount(const std::string& process, uint64_t mount) {
  for (const std::string& line : read_lines_plainly("/proc/" + process + "/mountinfo")) {
    std::string_view rest = line;
    if (take_number(rest, 10) != mount) continue;
    take_number(rest, 10);
    return take_device(rest, 10);
  }
  return {};
}

}  // namespace

Storage storage_of(int fd) {
  struct statfs status {};
  if (fstatfs(fd, &status) != 0) return Storage::none;
  switch (static_cast<unsigned>(status.f_type)) {
    case TMPFS_MAGIC:
    case RAMFS_MAGIC:
    case HUGETLBFS_MAGIC:
      return Storage::memory;
    case OVERLAYFS_SUPER_MAGIC:
      return Storage::overlay;
    case FUSE_SUPER_MAGIC:
      return Storage::fuse;
    case NFS_SUPER_MAGIC:
    case CIFS_SUPER_MAGIC:
    case SMB2_SUPER_MAGIC:
    case CEPH_SUPER_MAGIC:
    case V9FS_MAGIC:
      return Storage::network;
    default:
      // The kernel's interfaces have no blocks.
      return status.f_blocks == 0 ? Storage::none : Storage::disk;
  }
}

FileKey FileKey::parse(std::string_view text) {
  const dev_t device = take_device(text, 16);
  return {device, take_number(text, 10)};
}

std::optional<FileFacts> FileExaminer::examine(int fd) {
  constexpr int kFlags = AT_EMPTY_PATH | AT_STATX_DONT_SYNC;
  struct statx status {};
  if (statx(fd, "", kFlags, STATX_BASIC_STATS | STATX_MNT_ID, &status) == 0) {
    if (!S_ISREG(status.stx_mode)) return {};
  } else if (errno != EACCES || statx(fd, "", kFlags, 0, &status) != 0) {
    // Another user's FUSE mount tells only its device.
    return {};
  }
  // The numbers of devices that have been unmounted come back.
  if (const Nanos time = coarse_now(); time >= forget_at_) {
    by_shown_device_.clear();
    forget_at_ = time + kSecond;
  }
  const dev_t shown = makedev(status.stx_dev_major, status.stx_dev_minor);
  const auto [known, is_new] = by_shown_device_.try_emplace(shown);
  if (is_new) {
    auto device = major(shown) != 0 ? shown : device_of_mount(std::to_string(process_), status.stx_mnt_id);
    if (!device) device = device_of_mount("self", status.stx_mnt_id);
    known->second = {device.value_or(shown), storage_of(fd)};
  }
  return FileFacts{.key = {known->second.device, status.stx_ino},
                   .storage = known->second.storage,
                   .size = status.stx_size,
                   .changed = static_cast<Nanos>(static_cast<uint64_t>(status.stx_ctime.tv_sec) * kSecond +
                                                 status.stx_ctime.tv_nsec),
                   .shown_device = shown};
}

}  // namespace pagecast
