#pragma once

#include <algorithm>

#include "shim/call.hpp"
#include "shim/system.hpp"

namespace pagecast::shim {

/// Reads at the descriptor's own offset, by way of `read_at(offset, most_bytes)`, which returns the bytes
/// that it has put in the call's buffers, or a negative number. Returns the same; if that is negative, the
/// offset has not moved and the kernel is to be asked.
///
/// The offset stays the kernel's, which shares it over dup and fork. It is moved in one step, and only over
/// bytes that have been read, so other readers of the descriptor get each byte once. No writer may share it.
template <typename ReadAt>
ssize_t read_at_own_offset(int fd, const Call& call, const ReadAt& read_at) {
  const off_t start = offset_of(fd);
  const ssize_t length = start < 0 ? -1 : read_at(start, UINT64_MAX);
  const off_t end = length > 0 ? system_call(SYS_lseek, fd, length, SEEK_CUR) : -1;
  if (end < 0) return -1;
  if (end == start + length) return length;

  // Somebody moved the offset meanwhile, so the bytes before `end` are this call's.
  ssize_t got = read_at(end - length, length);
  if (got < 0) {
    got = 0;
    for (int i = 0; i < call.count && got < length; ++i) {
      const auto part = static_cast<long>(std::min<size_t>(call.buffers[i].iov_len, length - got));
      const long more = system_call(SYS_pread64, fd, call.buffers[i].iov_base, part, end - length + got);
      got += std::max(more, 0L);
      if (more < part) break;
    }
  }
  // The file ended first. What lies beyond is given back, unless somebody has gone back since.
  if (got < length && offset_of(fd) > start) system_call(SYS_lseek, fd, got - length, SEEK_CUR);
  return got > 0 ? got : -1;
}

}  // namespace pagecast::shim
