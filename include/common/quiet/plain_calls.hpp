#pragma once

#include <sys/syscall.h>

#include <cerrno>
#include <string>
#include <utility>
#include <vector>

/// System calls that the shim does not see. It replaces even `syscall`, and would take the descriptors of a
/// thread with a table of its own for the program's.
namespace pagecast {

using SystemCall = long (*)(long, ...);

/// Returns the C library's own `syscall`. The first call uses the dynamic loader, so make it on the program's
/// thread.
SystemCall plain_call();

/// Like UniqueFd, but it closes by a plain call.
class PlainFd {
 public:
  PlainFd() = default;
  explicit PlainFd(long fd) : fd_(static_cast<int>(fd)) {}
  PlainFd(PlainFd&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  PlainFd& operator=(PlainFd&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~PlainFd() {
    const int saved = errno;
    if (fd_ >= 0) plain_call()(SYS_close, fd_);
    errno = saved;
  }

  /// Adds O_CLOEXEC. The result is empty, with errno set, on failure.
  static PlainFd open(const std::string& path, int flags);

  int get() const { return fd_; }
  int release() { return std::exchange(fd_, -1); }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_ = -1;
};

/// Returns the lines of a file in /proc, or none if it cannot be read.
std::vector<std::string> read_lines_plainly(const std::string& path);

/// Returns the names in a folder of /proc that are numbers.
std::vector<int> list_numbers_plainly(const std::string& folder);

}  // namespace pagecast
