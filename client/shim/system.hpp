#pragma once

#include <sys/stat.h>
#include <sys/syscall.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "shim/next.hpp"

/// What the shim uses in place of the C library. It is all safe in a signal handler, and none of it is a
/// cancellation point.
namespace pagecast::shim {

/// Thread-local storage that needs no call to reach.
#define PAGECAST_THREAD_LOCAL [[gnu::tls_model("initial-exec")]] constinit thread_local

template <typename Value>
long as_word(Value value) {
  if constexpr (std::is_pointer_v<Value>) {
    return reinterpret_cast<long>(value);
  } else {
    return static_cast<long>(value);
  }
}

/// Returns -1 and sets errno on failure.
template <typename... Arguments>
long system_call(long number, Arguments... arguments) {
  return next().syscall(number, as_word(arguments)...);
}

/// Null on failure.
inline void* map_memory(size_t bytes, int protection, int flags, int fd = -1) {
  const long address = system_call(SYS_mmap, 0, bytes, protection, flags, fd, 0);
  return address == -1 ? nullptr : reinterpret_cast<void*>(address);  // NOLINT(performance-no-int-to-ptr)
}

inline void* map_zeroes(size_t bytes) {
  return map_memory(bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE);
}

/// The descriptor's own offset, or -1.
inline off_t offset_of(int fd) { return system_call(SYS_lseek, fd, 0, SEEK_CUR); }

class SavedErrno {
 public:
  SavedErrno() = default;
  SavedErrno(const SavedErrno&) = delete;
  SavedErrno& operator=(const SavedErrno&) = delete;
  ~SavedErrno() { errno = saved_; }

 private:
  int saved_ = errno;
};

/// Holds back handlers and cancellation, as a read from a disk does. Faults are still delivered.
class BlockedSignals {
 public:
  BlockedSignals() {
    uint64_t blocked = UINT64_MAX;
    for (const int fault : {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP, SIGSYS})
      blocked &= ~(uint64_t{1} << (fault - 1));
    system_call(SYS_rt_sigprocmask, SIG_BLOCK, &blocked, &before_, sizeof before_);
  }
  BlockedSignals(const BlockedSignals&) = delete;
  BlockedSignals& operator=(const BlockedSignals&) = delete;
  ~BlockedSignals() { system_call(SYS_rt_sigprocmask, SIG_SETMASK, &before_, 0, sizeof before_); }

 private:
  uint64_t before_ = 0;
};

/// Owns one of the shim's own descriptors, none of which outlives the call that needs it.
class OwnFd {
 public:
  OwnFd() = default;
  explicit OwnFd(long fd) : fd_(static_cast<int>(fd)) {}
  OwnFd(OwnFd&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  OwnFd& operator=(OwnFd&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~OwnFd() {
    const SavedErrno saved;
    if (fd_ >= 0) system_call(SYS_close, fd_);
  }

  static OwnFd open(const char* path, int flags) {
    return OwnFd(system_call(SYS_openat, AT_FDCWD, path, flags | O_CLOEXEC, 0));
  }

  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_ = -1;
};

/// A statistic that threads share without a lock. An update that races with another may be lost, so nothing
/// but speed may depend on it.
template <typename Value>
class Racy {
 public:
  constexpr Racy() = default;
  Racy(const Racy& other) : value_(other) {}
  Racy& operator=(const Racy& other) {
    return *this = static_cast<Value>(other);
  }  // NOLINT(bugprone-unhandled-self-assignment)
  Racy& operator=(Value value) {
    value_.store(value, std::memory_order_relaxed);
    return *this;
  }
  operator Value() const { return value_.load(std::memory_order_relaxed); }

  /// Returns the sum.
  Value add(Value amount = 1) {
    const auto sum = static_cast<Value>(*this + amount);
    *this = sum;
    return sum;
  }

 private:
  std::atomic<Value> value_{};
};

}  // namespace pagecast::shim
