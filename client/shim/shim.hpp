#pragma once

#include <cerrno>

#include "shim_access.hpp"

namespace pagecast::shim {

/// Marks a thread as being in the shim. It is false where the shim must stay out: before its constructor
/// has run, in the library's own calls, and in a signal handler that has interrupted it.
class Entry {
 public:
  Entry() : entered_(library != nullptr && !inside) {
    if (entered_) inside = true;
  }
  Entry(const Entry&) = delete;
  Entry& operator=(const Entry&) = delete;
  ~Entry() {
    if (entered_) inside = false;
  }

  explicit operator bool() const { return entered_; }
  const client::ShimAccess* operator->() const { return library; }

  static inline const client::ShimAccess* library = nullptr;

 private:
  [[gnu::tls_model("initial-exec")]] static inline thread_local volatile bool inside = false;
  bool entered_;
};

/// False in a child of vfork or of a bare clone, whose memory is its parent's or a stale copy. A system call.
bool in_own_process();

class SavedErrno {
 public:
  SavedErrno() = default;
  SavedErrno(const SavedErrno&) = delete;
  SavedErrno& operator=(const SavedErrno&) = delete;
  ~SavedErrno() { errno = saved_; }

 private:
  int saved_ = errno;
};

}  // namespace pagecast::shim
