#pragma once

#include <fcntl.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/sendfile.h>
#include <sys/uio.h>
#include <unistd.h>

#include <cstdio>
#include <ctime>

// NOLINTBEGIN(clang-diagnostic-reserved-*, readability-identifier-naming, bugprone-macro-parentheses)

extern "C" int __open_2(const char* path, int flags);
extern "C" int __openat_2(int folder, const char* path, int flags);

// clang-format off
#define PAGECAST_EACH_NEXT_FUNCTION(DO)                                                                      \
  DO(syscall) DO(clock_gettime)                                                                              \
  DO(read) DO(readv) DO(pread) DO(preadv) DO(preadv2) DO(posix_fadvise) DO(readahead)                        \
  DO(open) DO(openat) DO(__open_2) DO(__openat_2) DO(creat) DO(fopen) DO(freopen)                            \
  DO(close) DO(close_range) DO(closefrom) DO(fclose) DO(dup) DO(dup2) DO(dup3) DO(fcntl)                     \
  DO(write) DO(writev) DO(pwrite) DO(pwritev) DO(pwritev2) DO(copy_file_range) DO(sendfile) DO(splice)       \
  DO(truncate) DO(ftruncate) DO(fallocate) DO(posix_fallocate) DO(ioctl)                                     \
  DO(mmap) DO(munmap) DO(mprotect) DO(mlockall) DO(unshare) DO(clone) DO(prctl) DO(umount2)
// clang-format on

/// For a variable that passed calls read. Such variables lie in one page, since each further page costs a
/// call a miss in the TLB where the kernel isolates its page tables.
#define PAGECAST_HOT_DATA(name) [[gnu::section(".data.hot." #name)]]

namespace pagecast::shim {

/// The functions that would have been called without the shim: another preloaded library's, or the C
/// library's.
struct NextFunctions {
#define PAGECAST_DECLARE(name) decltype(&::name) name;
  PAGECAST_EACH_NEXT_FUNCTION(PAGECAST_DECLARE)
#undef PAGECAST_DECLARE
  bool found;
};

PAGECAST_HOT_DATA(next) inline constinit NextFunctions next_functions{};

/// Looks all of them up at once, as the process starts. Later, dlsym could wait for a thread that is in
/// dlopen, would clear the message of dlerror, and could not be called from a signal handler.
void find_next_functions();

inline const NextFunctions& next() {
  // Only one library can be the first to start, and another may call before the shim's turn.
  if (!next_functions.found) [[unlikely]]
    find_next_functions();
  return next_functions;
}

}  // namespace pagecast::shim

// NOLINTEND(clang-diagnostic-reserved-*, readability-identifier-naming, bugprone-macro-parentheses)

#define INTERPOSED extern "C" __attribute__((visibility("default")))

/// Where offsets have 64 bits anyway, the forms that say so are the same functions.
static_assert(sizeof(off_t) == 8 && sizeof(long) == 8);
#define ALSO_NAMED(name, other) INTERPOSED __attribute__((alias(#name))) decltype(name) other
