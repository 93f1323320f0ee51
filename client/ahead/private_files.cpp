#include "private_files.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <linux/close_range.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <utility>

namespace pagecast::client {
namespace {

using SystemCall = long (*)(long, ...);

/// The shim replaces even `syscall`, to follow the program's opens and closes.
SystemCall plain_system_call() {
  static const SystemCall function = [] {
    void* library = dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD);
    void* own = library == nullptr ? nullptr : dlsym(library, "syscall");
    return own == nullptr ? SystemCall{syscall} : reinterpret_cast<SystemCall>(own);
  }();
  return function;
}

}  // namespace

void PrivateFiles::prepare() { plain_system_call(); }

PrivateFiles::PrivateFiles() { plain_system_call()(SYS_close_range, 0, ~0U, CLOSE_RANGE_UNSHARE); }

const PrivateFiles::Open* PrivateFiles::open(const PathRead& read) {
  Open& file = files_[read.path_hash % files_.size()];
  if (file.fd >= 0 && file.path == read.path) return &file;
  // Merely to open a pipe or a device can disturb it.
  struct stat status {};
  if (stat(read.path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return nullptr;
  close(file);
  file.path = read.path;
  file.size = status.st_size;
  file.fd = static_cast<int>(plain_system_call()(SYS_openat, AT_FDCWD, read.path.c_str(),
                                                 O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK));
  return file.fd >= 0 ? &file : nullptr;
}

void PrivateFiles::close_all() {
  for (Open& file : files_) close(file);
}

void PrivateFiles::close(Open& file) {
  if (file.fd >= 0) plain_system_call()(SYS_close, std::exchange(file.fd, -1));
}

}  // namespace pagecast::client
