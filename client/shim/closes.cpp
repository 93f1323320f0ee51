// Every call that ends a descriptor. The shim must hear of each, or it would go on serving the old file
// under that number. The program also knows nothing of the library's socket, so that is kept open.

#include <linux/close_range.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdarg>
#include <cstdio>

#include "shim/descriptors.hpp"
#include "shim/next.hpp"

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)

namespace pagecast::shim {
namespace {

using descriptors::Ending;

/// The library's socket, if it is among these descriptors and is this process's to keep; or -1.
int socket_among(unsigned first, unsigned last) {
  const int socket = Entry::library == nullptr ? -1 : Entry::library->socket();
  const auto number = static_cast<unsigned>(socket);
  return socket >= 0 && number >= first && number <= last && in_own_process() ? socket : -1;
}

template <typename Close>
int close_one(int fd, const Close& close) {
  if (socket_among(fd, fd) >= 0) {
    errno = EBADF;
    return -1;
  }
  const Ending ending(fd);
  return close();
}

/// `close` takes a first and a last descriptor.
template <typename Close>
int close_many(unsigned first, unsigned last, unsigned flags, const Close& close) {
  if ((flags & CLOSE_RANGE_CLOEXEC) != 0 || first > last) return close(first, last);
  const Ending ending(first, last);
  const int socket = socket_among(first, last);
  if (socket < 0) return close(first, last);
  const auto kept = static_cast<unsigned>(socket);
  if (first < kept && close(first, kept - 1) != 0) return -1;
  return kept < last ? close(kept + 1, last) : 0;
}

template <typename Duplicate>
int replace(int fd, const Duplicate& duplicate) {
  if (const Entry entry; entry && socket_among(fd, fd) >= 0) entry->hang_up();
  const Ending ending(fd);
  return duplicate();
}

int descriptor_of(FILE* stream) {
  const SavedErrno saved;
  return fileno(stream);
}

}  // namespace
}  // namespace pagecast::shim

using namespace pagecast::shim;

INTERPOSED int close(int fd) {
  return close_one(fd, [&] { return NEXT(close)(fd); });
}

INTERPOSED int close_range(unsigned first, unsigned last, int flags) noexcept {
  return close_many(first, last, flags,
                    [&](unsigned from, unsigned to) { return NEXT(close_range)(from, to, flags); });
}

INTERPOSED void closefrom(int first) noexcept {
  close_many(std::max(first, 0), UINT32_MAX, 0, [](unsigned from, unsigned to) {
    if (to == UINT32_MAX) NEXT(closefrom)(static_cast<int>(from));
    for (unsigned fd = from; to != UINT32_MAX && fd <= to; ++fd) NEXT(close)(static_cast<int>(fd));
    return 0;
  });
}

INTERPOSED int dup(int fd) noexcept { return descriptors::renewed(NEXT(dup)(fd)); }

INTERPOSED int dup2(int from, int to) noexcept {
  return replace(to, [&] { return NEXT(dup2)(from, to); });
}

INTERPOSED int dup3(int from, int to, int flags) noexcept {
  return replace(to, [&] { return NEXT(dup3)(from, to, flags); });
}

INTERPOSED int fclose(FILE* stream) {
  const Ending ending(descriptor_of(stream));
  return NEXT(fclose)(stream);
}

INTERPOSED FILE* freopen(const char* path, const char* mode, FILE* stream) {
  const Ending ending(descriptor_of(stream));
  return NEXT(freopen)(path, mode, stream);
}

ALSO_NAMED(freopen, freopen64);

// libuv and others close by number.
INTERPOSED long syscall(long number, ...) noexcept {
  std::array<long, 6> words{};
  va_list arguments;
  va_start(arguments, number);
  for (long& word : words) word = va_arg(arguments, long);
  va_end(arguments);
  const auto call = [&] {
    return NEXT(syscall)(number, words[0], words[1], words[2], words[3], words[4], words[5]);
  };
  const auto short_call = [&] { return static_cast<int>(call()); };
  switch (number) {
    case SYS_close:
      return close_one(static_cast<int>(words[0]), short_call);
    case SYS_close_range:
      return close_many(static_cast<unsigned>(words[0]), static_cast<unsigned>(words[1]),
                        static_cast<unsigned>(words[2]), [&](unsigned from, unsigned to) {
                          words[0] = from;
                          words[1] = to;
                          return short_call();
                        });
#ifdef SYS_dup2
    case SYS_dup2:
#endif
    case SYS_dup3:
      return replace(static_cast<int>(words[1]), short_call);
    default:
      return call();
  }
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
