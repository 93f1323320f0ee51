#pragma once

#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include <cstdint>

#include "common/quiet/plain_calls.hpp"

/// Calls that must reach the kernel even where the shim stands in for the C library's.
namespace pagecast::client::kernel {

inline ssize_t preadv(int fd, const iovec* buffers, size_t count, uint64_t offset) {
  return syscall(SYS_preadv, fd, buffers, count, offset, 0);
}

inline ssize_t pwrite(int fd, const void* buffer, size_t count, off_t offset) {
  return syscall(SYS_pwrite64, fd, buffer, count, offset);
}

inline void advise(int fd, off_t offset, off_t length, int advice) {
  plain_call()(SYS_fadvise64, fd, offset, length, advice);
}

}  // namespace pagecast::client::kernel
