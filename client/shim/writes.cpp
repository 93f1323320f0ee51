// Write-through, for files under relaxed coherence. A write goes to the file as ever, and then the daemon
// is told which bytes to forget. Under strict coherence no file that is open for writing is cached.

#include "shim/writes.hpp"

#include <sys/sendfile.h>
#include <unistd.h>

#include "shim/descriptors.hpp"
#include "shim/next.hpp"

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)

namespace pagecast::shim {
namespace {

bool is_watched(int fd) {
  const SavedErrno saved;
  const Entry entry;
  return descriptors::is_watched(entry, fd) && entry->wants_writes();
}

/// For calls that write at the descriptor's own offset.
template <typename Write>
ssize_t write_on(int fd, const Write& write) {
  if (!is_watched(fd)) return write();
  const auto position = [fd] {
    const SavedErrno saved;
    return lseek(fd, 0, SEEK_CUR);
  };
  const off_t before = position();
  const ssize_t written = write();
  if (written <= 0) return written;
  // Somebody else may have moved the offset too, or the write was an append.
  const bool placed = position() - before == written;
  announce_write(fd, placed ? before : 0, placed ? written : kWholeFile);
  return written;
}

ssize_t wrote_at(int fd, off_t offset, ssize_t written) {
  if (written > 0) announce_write(fd, offset, written);
  return written;
}

/// A length of 0 tells only of the size.
int changed(int fd, uint64_t length, int result) {
  if (result == 0) announce_write(fd, 0, length);
  return result;
}

}  // namespace

void announce_write(int fd, uint64_t offset, uint64_t length) {
  if (!is_watched(fd)) return;
  const SavedErrno saved;
  const Entry entry;
  if (in_own_process() && !entry->announce_write(fd, offset, length)) descriptors::stop_watching(fd);
}

}  // namespace pagecast::shim

using namespace pagecast::shim;

INTERPOSED ssize_t write(int fd, const void* buffer, size_t count) {
  return write_on(fd, [&] { return NEXT(write)(fd, buffer, count); });
}

INTERPOSED ssize_t writev(int fd, const iovec* buffers, int count) {
  return write_on(fd, [&] { return NEXT(writev)(fd, buffers, count); });
}

INTERPOSED ssize_t pwrite(int fd, const void* buffer, size_t count, off_t offset) {
  return wrote_at(fd, offset, NEXT(pwrite)(fd, buffer, count, offset));
}

INTERPOSED ssize_t pwritev(int fd, const iovec* buffers, int count, off_t offset) {
  return wrote_at(fd, offset, NEXT(pwritev)(fd, buffers, count, offset));
}

INTERPOSED ssize_t pwritev2(int fd, const iovec* buffers, int count, off_t offset, int flags) {
  const auto write = [&] { return NEXT(pwritev2)(fd, buffers, count, offset, flags); };
  return offset == -1 ? write_on(fd, write) : wrote_at(fd, offset, write());
}

INTERPOSED ssize_t copy_file_range(int from, off_t* from_offset, int to, off_t* offset, size_t count,
                                   unsigned flags) {
  const auto copy = [&] { return NEXT(copy_file_range)(from, from_offset, to, offset, count, flags); };
  if (offset == nullptr) return write_on(to, copy);
  const ssize_t copied = copy();
  return copied > 0 ? wrote_at(to, *offset - copied, copied) : copied;
}

INTERPOSED ssize_t sendfile(int to, int from, off_t* offset, size_t count) noexcept {
  return write_on(to, [&] { return NEXT(sendfile)(to, from, offset, count); });
}

INTERPOSED ssize_t splice(int from, off_t* from_offset, int to, off_t* offset, size_t count, unsigned flags) {
  const auto copy = [&] { return NEXT(splice)(from, from_offset, to, offset, count, flags); };
  if (offset == nullptr) return write_on(to, copy);
  const ssize_t copied = copy();
  return copied > 0 ? wrote_at(to, *offset - copied, copied) : copied;
}

INTERPOSED int truncate(const char* path, off_t length) noexcept {
  if (NEXT(truncate)(path, length) != 0) return -1;
  const SavedErrno saved;
  // Closing this kind of descriptor drops no locks.
  const int fd = open(path, O_PATH | O_CLOEXEC);
  if (const Entry entry; entry && fd >= 0) entry->announce_write(fd, 0, 0);
  close(fd);
  return 0;
}

INTERPOSED int ftruncate(int fd, off_t length) noexcept {
  return changed(fd, 0, NEXT(ftruncate)(fd, length));
}

INTERPOSED int fallocate(int fd, int mode, off_t offset, off_t length) {
  const bool keeps_content = (mode & ~FALLOC_FL_KEEP_SIZE) == 0;
  return changed(fd, keeps_content ? 0 : kWholeFile, NEXT(fallocate)(fd, mode, offset, length));
}

INTERPOSED int posix_fallocate(int fd, off_t offset, off_t length) {
  return changed(fd, 0, NEXT(posix_fallocate)(fd, offset, length));
}

ALSO_NAMED(pwrite, pwrite64);
ALSO_NAMED(pwritev, pwritev64);
ALSO_NAMED(pwritev2, pwritev64v2);
ALSO_NAMED(sendfile, sendfile64);
ALSO_NAMED(truncate, truncate64);
ALSO_NAMED(ftruncate, ftruncate64);
ALSO_NAMED(fallocate, fallocate64);
ALSO_NAMED(posix_fallocate, posix_fallocate64);

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
