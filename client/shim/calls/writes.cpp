// The calls that change a file.

#include <cstdarg>

#include "shim/calls/wrappers.hpp"

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)

using namespace pagecast::shim;

INTERPOSED [[gnu::hot]] ssize_t write(int fd, const void* buffer, size_t count) {
  return around::write(fd, -1, [&] { return next().write(fd, buffer, count); });
}

INTERPOSED ssize_t writev(int fd, const iovec* buffers, int count) {
  return around::write(fd, -1, [&] { return next().writev(fd, buffers, count); });
}

INTERPOSED ssize_t pwrite(int fd, const void* buffer, size_t count, off_t offset) {
  return around::write(fd, offset, [&] { return next().pwrite(fd, buffer, count, offset); });
}

INTERPOSED ssize_t pwritev(int fd, const iovec* buffers, int count, off_t offset) {
  return around::write(fd, offset, [&] { return next().pwritev(fd, buffers, count, offset); });
}

INTERPOSED ssize_t pwritev2(int fd, const iovec* buffers, int count, off_t offset, int flags) {
  return around::write(fd, offset, [&] { return next().pwritev2(fd, buffers, count, offset, flags); });
}

INTERPOSED ssize_t sendfile(int to, int from, off_t* offset, size_t count) noexcept {
  return around::write(to, -1, [&] { return next().sendfile(to, from, offset, count); });
}

INTERPOSED ssize_t copy_file_range(int from, off_t* from_offset, int to, off_t* offset, size_t count,
                                   unsigned flags) {
  return around::copy(to, offset,
                      [&] { return next().copy_file_range(from, from_offset, to, offset, count, flags); });
}

INTERPOSED ssize_t splice(int from, off_t* from_offset, int to, off_t* offset, size_t count, unsigned flags) {
  return around::copy(to, offset, [&] { return next().splice(from, from_offset, to, offset, count, flags); });
}

INTERPOSED int truncate(const char* path, off_t length) noexcept {
  return around::truncate(path, length, [&] { return next().truncate(path, length); });
}

INTERPOSED int ftruncate(int fd, off_t length) noexcept {
  return around::truncate(fd, length, [&] { return next().ftruncate(fd, length); });
}

INTERPOSED int fallocate(int fd, int mode, off_t offset, off_t length) {
  return around::fallocate(fd, mode, offset, [&] { return next().fallocate(fd, mode, offset, length); });
}

INTERPOSED int posix_fallocate(int fd, off_t offset, off_t length) {
  return around::fallocate(fd, 0, offset, [&] { return next().posix_fallocate(fd, offset, length); });
}

INTERPOSED int ioctl(int fd, unsigned long request, ...) noexcept {
  va_list arguments;
  va_start(arguments, request);
  void* argument = va_arg(arguments, void*);
  va_end(arguments);
  return around::ioctl(fd, request, [&] { return next().ioctl(fd, request, argument); });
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
