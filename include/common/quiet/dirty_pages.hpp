#pragma once

#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <optional>

/// Advice to drop a dirty page starts to write it out, which the program may have no use for.
namespace pagecast {

/// The result of the system call `cachestat`, in pages.
struct CacheStatus {
  uint64_t cached, dirty, writeback, evicted, recently_evicted;
};

/// Returns nothing before Linux 6.5, under some filters of system calls, and on recent kernels for a file
/// that the caller neither owns nor may write. On overlayfs it reports no pages.
inline std::optional<CacheStatus> cache_status(int fd, uint64_t offset, uint64_t length) {
  constexpr long kCachestat = 451;
  const std::array<uint64_t, 2> range = {offset, length};
  CacheStatus pages{};
  return syscall(kCachestat, fd, range.data(), &pages, 0) == 0 ? std::optional(pages) : std::nullopt;
}

/// Returns whether a range has pages that are dirty or being written out. Returns nothing where the kernel
/// will not tell.
inline std::optional<bool> has_dirty_pages(int fd, uint64_t offset, uint64_t length) {
  const auto pages = cache_status(fd, offset, length);
  if (!pages) return {};
  if (pages->cached > 0) return pages->dirty + pages->writeback > 0;
  struct statfs system {};
  if (fstatfs(fd, &system) != 0 || system.f_type == OVERLAYFS_SUPER_MAGIC) return {};
  return false;
}

}  // namespace pagecast
