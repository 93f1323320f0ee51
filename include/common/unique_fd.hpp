#pragma once

#include <unistd.h>

#include <cerrno>
#include <string>
#include <utility>

namespace pagecast {

/// Owns a file descriptor, and closes it when destroyed. A negative number means none. Closing leaves errno
/// unchanged, so the cause of a failure survives the clean-up after it.
class UniqueFd {
 public:
  UniqueFd() = default;
  explicit UniqueFd(int fd) : fd_(fd) {}
  UniqueFd(UniqueFd&& other) noexcept : fd_(other.release()) {}
  UniqueFd& operator=(UniqueFd&& other) noexcept {
    reset(other.release());
    return *this;
  }
  ~UniqueFd() { reset(); }

  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }
  /// Gives up ownership, and returns the descriptor without closing it.
  int release() { return std::exchange(fd_, -1); }

  /// Closes the present descriptor, if any, and takes ownership of `fd`.
  void reset(int fd = -1) {
    if (const int old = std::exchange(fd_, fd); old >= 0) {
      const int saved = errno;
      ::close(old);
      errno = saved;
    }
  }

 private:
  int fd_ = -1;
};

/// Returns a path under /proc that opens the file behind `fd` again, even if it has been renamed or unlinked.
/// The path is valid only in this process, and while `fd` is open.
inline std::string path_of_descriptor(int fd) { return "/proc/self/fd/" + std::to_string(fd); }

}  // namespace pagecast
