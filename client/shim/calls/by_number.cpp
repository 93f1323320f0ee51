// The same calls made through syscall(2), as libuv, libseccomp and others do. Reads go straight to the
// kernel.

#include <linux/seccomp.h>

#include "shim/calls/wrappers.hpp"
#include "shim/unseen.hpp"

using namespace pagecast::shim;

// NOLINTBEGIN(performance-no-int-to-ptr, readability-inconsistent-declaration-parameter-name)

INTERPOSED long syscall(long number, ...) noexcept {
  va_list arguments;
  va_start(arguments, number);
  const auto words = take_words<6>(arguments);
  va_end(arguments);
  const auto call = [&] {
    return next().syscall(number, words[0], words[1], words[2], words[3], words[4], words[5]);
  };
  const auto integer = [&](size_t place) { return static_cast<int>(words[place]); };
  const auto path = [&](size_t place) { return reinterpret_cast<const char*>(words[place]); };
  switch (number) {
#ifdef SYS_open
    case SYS_open:
      return around::open(AT_FDCWD, path(0), integer(1), call);
    case SYS_creat:
      return around::open(AT_FDCWD, path(0), O_TRUNC, call);
    case SYS_dup2:
#endif
    case SYS_dup3:
      return around::dup_to(integer(0), integer(1), call);
    case SYS_openat:
      return around::open(integer(0), path(1), integer(2), call);
    case SYS_openat2: {
      // Its flags come first in a structure, which is known to be readable only once the call has worked.
      const auto fd = static_cast<int>(call());
      return fd < 0 ? fd
                    : around::opened(fd, path(1),
                                     static_cast<int>(*reinterpret_cast<const uint64_t*>(words[2])));
    }
    case SYS_close:
      return around::close(integer(0), call);
    case SYS_close_range:
      return around::close_range(integer(0), integer(1), integer(2), call);
    case SYS_dup:
      return around::dup(integer(0), call);
    case SYS_fcntl:
      return around::fcntl(integer(0), integer(1), words[2], call);

    case SYS_fadvise64:
      descriptors::on_advice(integer(0), integer(3));
      break;

    case SYS_write:
    case SYS_writev:
    case SYS_sendfile:
      return around::write(integer(0), -1, call);
    case SYS_pwrite64:
    case SYS_pwritev:
    case SYS_pwritev2:
      return around::write(integer(0), words[3], call);
    case SYS_copy_file_range:
    case SYS_splice:
      return around::copy(integer(2), reinterpret_cast<const off_t*>(words[3]), call);
    case SYS_truncate:
      return around::truncate(path(0), words[1], call);
    case SYS_ftruncate:
      return around::truncate(integer(0), words[1], call);
    case SYS_fallocate:
      return around::fallocate(integer(0), integer(1), words[2], call);
    case SYS_ioctl:
      return around::ioctl(integer(0), words[1], call);

    case SYS_mmap:
    case SYS_munmap:
    case SYS_mprotect:
      return around::remap(call);
    case SYS_mlockall:
      return around::mlockall(call);
    case SYS_unshare:
      if ((words[0] & CLONE_FILES) != 0) around::before_unsharing_descriptors();
      break;
    case SYS_clone:
      around::before_clone(words[0]);
      break;
    case SYS_clone3:
      // Its flags are behind a pointer that may be bad.
      process::restrict_to(process::Scope::announcing_writes);
      break;
    case SYS_io_uring_setup:
      unseen::bar();
      break;
    case SYS_prctl:
      around::before_prctl(integer(0));
      break;
    case SYS_seccomp:
      // Libraries ask what the kernel supports by making the call with no filter.
      if (integer(0) == SECCOMP_SET_MODE_STRICT ? integer(1) == 0
                                                : integer(0) == SECCOMP_SET_MODE_FILTER && words[2] != 0)
        process::enter_sandbox();
      break;
    default:
      break;
  }
  return call();
}

// NOLINTEND(performance-no-int-to-ptr, readability-inconsistent-declaration-parameter-name)
