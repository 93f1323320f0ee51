#pragma once

#include <sys/types.h>

#include <cstdint>

/// Write-through, for files under relaxed coherence. A change goes to the file as ever, and then the daemon
/// is told which bytes to forget. This needs no session and no lock, so it works in a signal handler and in
/// any child. Each function keeps errno.
namespace pagecast::shim::announce {

inline constexpr uint64_t kToTheEnd = UINT64_MAX;

/// Call after the file has been changed through `fd`. Returns once no client can see the old bytes. A change
/// of size is always noticed, so a length of 0 tells of that alone.
void change(int fd, uint64_t offset, uint64_t length);
/// Like `change`, for a file that has been cut to `length` by its path.
void truncation(const char* path, uint64_t length);

/// Call before a write at the descriptor's own offset, and pass the result on afterwards.
off_t before_write(int fd);
void after_write(int fd, off_t before, ssize_t written);

}  // namespace pagecast::shim::announce
