#include "common/quiet/plain_calls.hpp"

#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cstddef>
#include <cstdlib>

namespace pagecast {

SystemCall plain_call() {
  static const SystemCall function = [] {
    void* library = dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD);
    void* own = library == nullptr ? nullptr : dlsym(library, "syscall");
    return own == nullptr ? SystemCall{syscall} : reinterpret_cast<SystemCall>(own);
  }();
  return function;
}

PlainFd PlainFd::open(const std::string& path, int flags) {
  return PlainFd(plain_call()(SYS_openat, AT_FDCWD, path.c_str(), flags | O_CLOEXEC));
}

std::vector<std::string> read_lines_plainly(const std::string& path) {
  const PlainFd file = PlainFd::open(path, O_RDONLY);
  std::vector<std::string> lines(1);
  std::array<char, 4096> buffer{};
  for (long size = 0;
       file && (size = plain_call()(SYS_read, file.get(), buffer.data(), buffer.size())) > 0;) {
    for (const char letter : std::string_view(buffer.data(), size)) {
      if (letter == '\n') {
        lines.emplace_back();
      } else {
        lines.back() += letter;
      }
    }
  }
  lines.pop_back();
  return lines;
}

std::vector<int> list_numbers_plainly(const std::string& folder) {
  const PlainFd listing = PlainFd::open(folder, O_RDONLY | O_DIRECTORY);
  std::vector<int> numbers;
  alignas(dirent64) std::array<char, 8192> buffer{};
  for (long size = 0;
       listing && (size = plain_call()(SYS_getdents64, listing.get(), buffer.data(), buffer.size())) > 0;) {
    for (long at = 0; at < size; at += reinterpret_cast<const dirent64*>(&buffer[at])->d_reclen) {
      const char* name = &buffer[at + offsetof(dirent64, d_name)];
      if (*name >= '0' && *name <= '9') numbers.push_back(static_cast<int>(std::strtol(name, nullptr, 10)));
    }
  }
  return numbers;
}

}  // namespace pagecast
