#pragma once

#include <linux/close_range.h>
#include <linux/fs.h>
#include <sys/single_threaded.h>

#include <cstdarg>

#include "shim/announce.hpp"
#include "shim/buffers.hpp"
#include "shim/descriptors.hpp"
#include "shim/feed.hpp"
#include "shim/process.hpp"
#include "shim/session.hpp"

namespace pagecast::shim {

/// The further arguments of a variadic call, as the kernel would take them.
template <size_t Count>
std::array<long, Count> take_words(va_list arguments) {
  std::array<long, Count> words{};
  for (long& word : words) word = va_arg(arguments, long);
  return words;
}

}  // namespace pagecast::shim

/// What the shim does around each kind of call, whether the program makes it by name or through syscall(2).
/// The last argument of each makes the call, and its result is returned.
namespace pagecast::shim::around {

/// For a descriptor that the program has just opened by `path`. It may be -1, and is returned.
int opened(int fd, const char* path, int flags);

/// Whether an open that failed with this error may only have met one of the daemon's leases.
bool met_a_lease(int folder, const char* path, int error);

/// Makes a call that has failed again, each millisecond, while `may_pass` says that its error will.
template <typename Call, typename MayPass>
long with_retries(int most, const Call& call, const MayPass& may_pass) {
  const int saved = errno;
  long result = call();
  for (int tries = 0; result < 0 && tries < most && may_pass(); ++tries) {
    constexpr timespec kPause{.tv_nsec = kMillisecond};
    system_call(SYS_nanosleep, &kPause, 0);
    errno = saved;
    result = call();
  }
  return result;
}

template <typename Open>
int open(int folder, const char* path, int flags, const Open& call) {
  // A writer that will not wait is refused while the daemon gives up its lease, which takes a moment.
  constexpr int kMostTries = 100;
  const auto fd =
      static_cast<int>(with_retries(kMostTries, call, [=] { return met_a_lease(folder, path, errno); }));
  feed::note_open(folder, path, flags, fd);
  return opened(fd, path, flags);
}

template <typename Close>
auto close(int fd, const Close& call) {
  const descriptors::CloseGuard guard(fd);
  return call();
}

/// A thread with a table of its own gives numbers another meaning than the other threads do.
inline void before_unsharing_descriptors() {
  if (__libc_single_threaded == 0) process::restrict_to(process::Scope::announcing_writes);
}

template <typename Close>
auto close_range(unsigned first, unsigned last, unsigned flags, const Close& call) {
  if ((flags & CLOSE_RANGE_UNSHARE) != 0) before_unsharing_descriptors();
  if ((flags & CLOSE_RANGE_CLOEXEC) != 0) return call();
  const descriptors::CloseGuard guard(first, last);
  return call();
}

template <typename Duplicate>
int dup(int from, const Duplicate& call) {
  descriptors::share(from);
  return descriptors::adopt_duplicate(static_cast<int>(call()));
}

template <typename Duplicate>
auto dup_to(int from, int to, const Duplicate& call) {
  descriptors::share(from);
  return close(to, call);
}

/// The daemon's lease and descriptor would stand in the way of the program's own lease.
template <typename Lease>
long lease(const Lease& call) {
  // The daemon keeps a file open until its reads of it have finished.
  constexpr int kMostTries = 100;
  const int tries = has_session() ? kMostTries : 0;
  process::restrict_to(process::Scope::announcing_writes);
  feed::stop_openers();
  return with_retries(tries, call, [] { return errno == EAGAIN; });
}

template <typename Control>
long fcntl(int fd, int command, long argument, const Control& call) {
  if (command == F_DUPFD || command == F_DUPFD_CLOEXEC) return dup(fd, call);
  if (command == F_SETLEASE) return lease(call);
  // Direct reads have rules of their own, so the descriptor is looked at again.
  return command == F_SETFL && (argument & O_DIRECT) != 0 ? close(fd, call) : call();
}

/// A task that shares memory or descriptors with this one, but not both, is beyond what the shim can follow.
inline void before_clone(uint64_t flags) {
  const bool shares_memory = (flags & CLONE_VM) != 0 && (flags & CLONE_VFORK) == 0;
  if (shares_memory || (flags & CLONE_FILES) != 0) process::restrict_to(process::Scope::announcing_writes);
}

/// These forbid system calls, or reading the clock.
inline void before_prctl(int option) {
  if (option == PR_SET_SECCOMP || option == PR_SET_TSC || option == PR_SET_SYSCALL_USER_DISPATCH)
    process::enter_sandbox();
}

/// Locking all memory would make the whole pool resident, or fail for its size.
template <typename Lock>
auto mlockall(const Lock& call) {
  if (process::scope == process::Scope::nothing) return call();
  ControlLock lock;
  {
    const SavedErrno saved;
    lock.detach();
  }
  return call();
}

template <typename Remap>
auto remap(const Remap& call) {
  const auto result = call();
  buffers::forget_all();
  return result;
}

/// For calls that write at `offset`, or at the descriptor's own if that is -1.
template <typename Write>
ssize_t write(int fd, off_t offset, const Write& call) {
  if (process::settings.nothing_is_relaxed) return call();
  const off_t before = offset == -1 ? announce::before_write(fd) : -1;
  const ssize_t written = call();
  if (offset == -1) announce::after_write(fd, before, written);
  if (offset != -1 && written > 0) announce::change(fd, offset, written);
  return written;
}

/// For calls that write at `*offset` and advance it, or at the descriptor's own offset if that is null.
template <typename Copy>
ssize_t copy(int fd, const off_t* offset, const Copy& call) {
  if (offset == nullptr) return write(fd, -1, call);
  const ssize_t copied = call();
  if (copied > 0) announce::change(fd, *offset - copied, copied);
  return copied;
}

template <typename Truncate>
auto truncate(int fd, off_t length, const Truncate& call) {
  const auto result = call();
  if (result == 0) announce::change(fd, length, announce::kToTheEnd);
  return result;
}

template <typename Truncate>
auto truncate(const char* path, off_t length, const Truncate& call) {
  const auto result = call();
  if (result == 0) announce::truncation(path, length);
  return result;
}

template <typename Allocate>
auto fallocate(int fd, int mode, off_t offset, const Allocate& call) {
  const auto result = call();
  const bool keeps_content = (mode & ~FALLOC_FL_KEEP_SIZE) == 0;
  if (result == 0) announce::change(fd, offset, keeps_content ? 0 : announce::kToTheEnd);
  return result;
}

template <typename Control>
auto ioctl(int fd, unsigned long request, const Control& call) {
  const auto result = call();
  const auto code = static_cast<unsigned>(request);
  if (result == 0 && (code == FICLONE || code == FICLONERANGE)) announce::change(fd, 0, announce::kToTheEnd);
  return result;
}

}  // namespace pagecast::shim::around
