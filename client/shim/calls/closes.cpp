// The calls that end or duplicate a descriptor. The shim must hear of each, or it would go on serving the old
// file under that number.

#include <pthread.h>

#include <cstdarg>

#include "shim/calls/wrappers.hpp"

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)

using namespace pagecast::shim;

INTERPOSED [[gnu::hot]] int close(int fd) {
  // Cancelled inside the call, the thread would leave the number at the passed level for good.
  if (__libc_single_threaded == 0) pthread_testcancel();
  return around::close(fd, [&] { return next().close(fd); });
}

INTERPOSED int close_range(unsigned first, unsigned last, int flags) noexcept {
  return around::close_range(first, last, flags, [&] { return next().close_range(first, last, flags); });
}

INTERPOSED void closefrom(int first) noexcept {
  around::close_range(std::max(first, 0), UINT32_MAX, 0, [&] { return next().closefrom(first); });
}

INTERPOSED int dup(int fd) noexcept {
  return around::dup(fd, [&] { return next().dup(fd); });
}

INTERPOSED int dup2(int from, int to) noexcept {
  return around::dup_to(from, to, [&] { return next().dup2(from, to); });
}

INTERPOSED int dup3(int from, int to, int flags) noexcept {
  return around::dup_to(from, to, [&] { return next().dup3(from, to, flags); });
}

INTERPOSED [[gnu::hot]] int fcntl(int fd, int command, ...) {
  va_list arguments;
  va_start(arguments, command);
  const long argument = va_arg(arguments, long);
  va_end(arguments);
  return static_cast<int>(
      around::fcntl(fd, command, argument, [&] { return next().fcntl(fd, command, argument); }));
}

ALSO_NAMED(fcntl, fcntl64);

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
