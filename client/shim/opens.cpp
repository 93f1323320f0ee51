// The calls that open or map a file.

#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdarg>
#include <cstdio>

#include "shim/descriptors.hpp"
#include "shim/next.hpp"
#include "shim/tally.hpp"
#include "shim/writes.hpp"

// NOLINTBEGIN(clang-diagnostic-reserved-*, readability-identifier-naming,
// readability-inconsistent-declaration-parameter-name)

extern "C" int __open_2(const char* path, int flags);
extern "C" int __openat_2(int folder, const char* path, int flags);

namespace pagecast::shim {
namespace {

template <typename Open>
int open_with(int flags, const Open& open) {
  // A writer that will not wait is refused while the daemon gives up its lease, which takes a moment.
  constexpr int kMillisecondsForALease = 100;
  int fd = open();
  for (int waited = 0; fd < 0 && errno == EWOULDBLOCK && waited < kMillisecondsForALease; ++waited) {
    usleep(1000);
    fd = open();
  }
  descriptors::renewed(fd);
  if (fd >= 0 && (flags & O_TRUNC) != 0) announce_write(fd, 0, 0);
  return fd;
}

mode_t mode_from(int flags, va_list arguments) {
  return (flags & O_CREAT) != 0 || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(arguments, mode_t) : 0;
}

bool holds_data(int fd) {
  const SavedErrno saved;
  struct stat status {};
  return fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && status.st_blocks > 0 && status.st_nlink > 0;
}

}  // namespace
}  // namespace pagecast::shim

using namespace pagecast::shim;

INTERPOSED int open(const char* path, int flags, ...) {
  va_list arguments;
  va_start(arguments, flags);
  const mode_t mode = mode_from(flags, arguments);
  va_end(arguments);
  return open_with(flags, [&] { return NEXT(open)(path, flags, mode); });
}

INTERPOSED int openat(int folder, const char* path, int flags, ...) {
  va_list arguments;
  va_start(arguments, flags);
  const mode_t mode = mode_from(flags, arguments);
  va_end(arguments);
  return open_with(flags, [&] { return NEXT(openat)(folder, path, flags, mode); });
}

INTERPOSED int __open_2(const char* path, int flags) {
  return open_with(flags, [&] { return NEXT(__open_2)(path, flags); });
}

INTERPOSED int __openat_2(int folder, const char* path, int flags) {
  return open_with(flags, [&] { return NEXT(__openat_2)(folder, path, flags); });
}

INTERPOSED int creat(const char* path, mode_t mode) {
  return open_with(O_TRUNC, [&] { return NEXT(creat)(path, mode); });
}

INTERPOSED FILE* fopen(const char* path, const char* mode) {
  FILE* stream = NEXT(fopen)(path, mode);
  if (stream != nullptr && holds_data(descriptors::renewed(fileno(stream))) && mode[0] == 'r')
    tally::count_stdio();
  return stream;
}

INTERPOSED void* mmap(void* address, size_t length, int protection, int flags, int fd,
                      off_t offset) noexcept {
  // An allocator may be calling, and looking up the next function could call it again.
  if (Entry::library == nullptr) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): that is how the kernel returns it
    return reinterpret_cast<void*>(syscall(SYS_mmap, address, length, protection, flags, fd, offset));
  }
  if ((flags & MAP_ANONYMOUS) == 0 && holds_data(fd)) tally::count_mapping();
  return NEXT(mmap)(address, length, protection, flags, fd, offset);
}

ALSO_NAMED(open, open64);
ALSO_NAMED(openat, openat64);
ALSO_NAMED(__open_2, __open64_2);
ALSO_NAMED(__openat_2, __openat64_2);
ALSO_NAMED(creat, creat64);
ALSO_NAMED(fopen, fopen64);
ALSO_NAMED(mmap, mmap64);

// NOLINTEND(clang-diagnostic-reserved-*, readability-identifier-naming,
// readability-inconsistent-declaration-parameter-name)
