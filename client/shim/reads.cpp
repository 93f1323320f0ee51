// The reading calls, and advice about them.

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <optional>

#include "shim/descriptors.hpp"
#include "shim/next.hpp"

// NOLINTBEGIN(clang-diagnostic-reserved-*, readability-identifier-naming,
// readability-inconsistent-declaration-parameter-name)

extern "C" [[noreturn]] void __chk_fail();

namespace pagecast::shim {
namespace {

/// Empty where the call is left to the kernel.
using Served = std::optional<ssize_t>;

Served serve(const Entry& entry, const descriptors::Readable& readable, const iovec* buffers, int count,
             off_t offset) {
  const ssize_t result = entry->read(readable.file(), buffers, count, offset);
  if (!readable.unchanged()) return {};
  if (result < 0) errno = static_cast<int>(-result);
  return std::max<ssize_t>(result, -1);
}

bool is_plain(const iovec* buffers, int count) { return buffers != nullptr && count > 0 && count <= IOV_MAX; }

Served read_at(int fd, const iovec* buffers, int count, off_t offset) {
  const Entry entry;
  const descriptors::Readable readable(entry, fd);
  return readable && offset >= 0 && is_plain(buffers, count) ? serve(entry, readable, buffers, count, offset)
                                                             : Served();
}

/// The offset stays the kernel's, which shares it over dup and fork. It is moved only over bytes that the
/// file has, and never where a writer may share it.
Served read_on(int fd, const iovec* buffers, int count) {
  const Entry entry;
  const descriptors::Readable readable(entry, fd);
  if (!readable || !is_plain(buffers, count) || descriptors::is_watched(entry, fd)) return {};
  const SavedErrno saved;
  struct stat status {};
  const off_t start = lseek(fd, 0, SEEK_CUR);
  if (start < 0 || fstat(fd, &status) != 0 || start >= status.st_size) return {};
  std::array<iovec, IOV_MAX> claimed;
  const off_t most = std::min<off_t>(status.st_size - start, INT_MAX / 2);
  off_t length = 0;
  for (int i = 0; i < count; ++i) {
    claimed[i] = {buffers[i].iov_base, std::min<size_t>(buffers[i].iov_len, most - length)};
    length += static_cast<off_t>(claimed[i].iov_len);
  }
  const off_t end = length < INT_MAX / 2 ? lseek(fd, length, SEEK_CUR) : -1;
  if (end < 0) return {};
  const ssize_t got = serve(entry, readable, claimed.data(), count, end - length).value_or(0);
  if (got < length) lseek(fd, std::max<ssize_t>(got, 0) - length, SEEK_CUR);
  return got > 0 ? got : Served();
}

/// Whether the cache has taken the advice.
bool advise(int fd, off_t offset, off_t length, int (*hint)(pagecast_file*, uint64_t, uint64_t)) {
  const Entry entry;
  const SavedErrno saved;
  const descriptors::Readable readable(entry, fd);
  return readable && offset >= 0 && length >= 0 && entry->is_cached(readable.file()) &&
         hint(readable.file(), offset, length) == 0;
}

}  // namespace
}  // namespace pagecast::shim

using namespace pagecast::shim;

INTERPOSED ssize_t read(int fd, void* buffer, size_t count) {
  const iovec one{buffer, count};
  const Served served = read_on(fd, &one, 1);
  return served ? *served : NEXT(read)(fd, buffer, count);
}

INTERPOSED ssize_t readv(int fd, const iovec* buffers, int count) {
  const Served served = read_on(fd, buffers, count);
  return served ? *served : NEXT(readv)(fd, buffers, count);
}

INTERPOSED ssize_t pread(int fd, void* buffer, size_t count, off_t offset) {
  const iovec one{buffer, count};
  const Served served = read_at(fd, &one, 1, offset);
  return served ? *served : NEXT(pread)(fd, buffer, count, offset);
}

INTERPOSED ssize_t preadv(int fd, const iovec* buffers, int count, off_t offset) {
  const Served served = read_at(fd, buffers, count, offset);
  return served ? *served : NEXT(preadv)(fd, buffers, count, offset);
}

INTERPOSED ssize_t preadv2(int fd, const iovec* buffers, int count, off_t offset, int flags) {
  Served served;
  if (flags == 0) served = offset == -1 ? read_on(fd, buffers, count) : read_at(fd, buffers, count, offset);
  return served ? *served : NEXT(preadv2)(fd, buffers, count, offset, flags);
}

INTERPOSED ssize_t __read_chk(int fd, void* buffer, size_t count, size_t room) {
  if (count > room) __chk_fail();
  return read(fd, buffer, count);
}

INTERPOSED ssize_t __pread_chk(int fd, void* buffer, size_t count, off_t offset, size_t room) {
  if (count > room) __chk_fail();
  return pread(fd, buffer, count, offset);
}

INTERPOSED int posix_fadvise(int fd, off_t offset, off_t length, int advice) noexcept {
  if (advice == POSIX_FADV_WILLNEED && advise(fd, offset, length, pagecast_hint_will_need)) return 0;
  // The kernel may hold the pages too.
  if (advice == POSIX_FADV_DONTNEED) advise(fd, offset, length, pagecast_hint_done_with);
  return NEXT(posix_fadvise)(fd, offset, length, advice);
}

INTERPOSED ssize_t readahead(int fd, off_t offset, size_t count) noexcept {
  const auto length = static_cast<off_t>(std::min<size_t>(count, INT64_MAX));
  return advise(fd, offset, length, pagecast_hint_will_need) ? 0 : NEXT(readahead)(fd, offset, count);
}

ALSO_NAMED(pread, pread64);
ALSO_NAMED(preadv, preadv64);
ALSO_NAMED(preadv2, preadv64v2);
ALSO_NAMED(__pread_chk, __pread64_chk);
ALSO_NAMED(posix_fadvise, posix_fadvise64);

// NOLINTEND(clang-diagnostic-reserved-*, readability-identifier-naming,
// readability-inconsistent-declaration-parameter-name)
