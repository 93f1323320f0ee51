// The calls that change a process's memory, its tasks or its rights in a way that matters to the shim.

#include <cstdarg>

#include "shim/calls/wrappers.hpp"
#include "shim/counts.hpp"

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)

namespace pagecast::shim {
namespace {

/// Of a regular file, whose reads will pass the shim by.
void count_mapping(int fd) {
  const process::Entry entry;
  struct stat status {};
  if (entry && system_call(SYS_fstat, fd, &status) == 0 && S_ISREG(status.st_mode) && status.st_blocks > 0 &&
      status.st_nlink > 0)
    ++counts::reported->mapped_files;
}

}  // namespace
}  // namespace pagecast::shim

using namespace pagecast::shim;

INTERPOSED void* mmap(void* address, size_t length, int protection, int flags, int fd,
                      off_t offset) noexcept {
  if (counts::reported != nullptr && (flags & MAP_ANONYMOUS) == 0) count_mapping(fd);
  // Even a new address may be where a buffer was, until the C library unmapped it unseen.
  return around::remap([&] { return next().mmap(address, length, protection, flags, fd, offset); });
}

INTERPOSED int munmap(void* address, size_t length) noexcept {
  return around::remap([&] { return next().munmap(address, length); });
}

INTERPOSED int mprotect(void* address, size_t length, int protection) noexcept {
  return around::remap([&] { return next().mprotect(address, length, protection); });
}

INTERPOSED int mlockall(int flags) noexcept {
  return around::mlockall([&] { return next().mlockall(flags); });
}

INTERPOSED int unshare(int flags) noexcept {
  if ((flags & CLONE_FILES) != 0) around::before_unsharing_descriptors();
  return next().unshare(flags);
}

INTERPOSED int clone(int (*body)(void*), void* stack, int flags, void* argument, ...) noexcept {
  va_list arguments;
  va_start(arguments, argument);
  const auto [parent_id, storage, child_id] = take_words<3>(arguments);
  va_end(arguments);
  around::before_clone(static_cast<unsigned>(flags));
  return next().clone(body, stack, flags, argument, parent_id, storage, child_id);
}

INTERPOSED int prctl(int option, ...) noexcept {
  va_list arguments;
  va_start(arguments, option);
  const auto words = take_words<4>(arguments);
  va_end(arguments);
  around::before_prctl(option);
  return next().prctl(option, words[0], words[1], words[2], words[3]);
}

INTERPOSED int umount2(const char* path, int flags) noexcept {
  feed::stop_openers();
  return next().umount2(path, flags);
}

INTERPOSED int umount(const char* path) noexcept { return umount2(path, 0); }

ALSO_NAMED(mmap, mmap64);

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
