// The calls that open a file.

#include <cstdarg>
#include <string_view>

#include "shim/calls/wrappers.hpp"
#include "shim/counts.hpp"

// NOLINTBEGIN(clang-diagnostic-reserved-*, readability-identifier-naming,
// readability-inconsistent-declaration-parameter-name)

namespace pagecast::shim {
namespace {

mode_t mode_from(int flags, va_list arguments) {
  return (flags & O_CREAT) != 0 || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(arguments, mode_t) : 0;
}

bool names_a_file(const char* path) {
  if (path[0] != '/') return true;
  const auto starts_with = [path](std::string_view prefix) {
    size_t same = 0;
    while (same < prefix.size() && path[same] == prefix[same]) ++same;
    return same == prefix.size();
  };
  return !starts_with("/dev/") && !starts_with("/proc/") && !starts_with("/sys/");
}

/// -1 if it has none.
int descriptor_of(FILE* stream) {
  const SavedErrno saved;
  return stream == nullptr ? -1 : fileno_unlocked(stream);
}

FILE* opened_stream(FILE* stream, const char* path, const char* mode) {
  if (stream == nullptr) return nullptr;
  if (path != nullptr && mode[0] == 'r') feed::note_open(AT_FDCWD, path, O_RDONLY, descriptor_of(stream));
  around::opened(descriptor_of(stream), path == nullptr ? "" : path, mode[0] == 'w' ? O_TRUNC : 0);
  // The C library reads it by calls that the shim cannot see.
  descriptors::share(descriptor_of(stream));
  if (counts::reported != nullptr && mode[0] == 'r' && path != nullptr && names_a_file(path))
    ++counts::reported->stdio_files;
  return stream;
}

}  // namespace

[[gnu::hot]] int around::opened(int fd, const char* path, int flags) {
  const Descriptor descriptor = descriptors::find(descriptors::forget_reused(fd));
  if (descriptor.slot != nullptr && names_a_file(path)) {
    descriptor.mark_used();
    descriptor.facts().kind = Facts::Kind::presumed_file;
    descriptor.facts().sole_owner = descriptor.facts().opened_in_sight = true;
  }
  if (fd >= 0 && (flags & O_TRUNC) != 0) announce::change(fd, 0, announce::kToTheEnd);
  return fd;
}

bool around::met_a_lease(int folder, const char* path, int error) {
  const protocol::RunState* run = process::settings.run;
  // A program that takes leases itself, which narrows the scope, expects these errors.
  if ((error != EWOULDBLOCK && error != EINTR) || process::scope != process::Scope::everything ||
      (run != nullptr && !run->holds_files)) {
    return false;
  }
  const SavedErrno saved;
  struct stat status {};
  return system_call(SYS_newfstatat, folder, path, &status, 0) == 0 && S_ISREG(status.st_mode);
}

}  // namespace pagecast::shim

using namespace pagecast::shim;

INTERPOSED [[gnu::hot]] int open(const char* path, int flags, ...) {
  va_list arguments;
  va_start(arguments, flags);
  const mode_t mode = mode_from(flags, arguments);
  va_end(arguments);
  return around::open(AT_FDCWD, path, flags, [&] { return next().open(path, flags, mode); });
}

INTERPOSED [[gnu::hot]] int openat(int folder, const char* path, int flags, ...) {
  va_list arguments;
  va_start(arguments, flags);
  const mode_t mode = mode_from(flags, arguments);
  va_end(arguments);
  return around::open(folder, path, flags, [&] { return next().openat(folder, path, flags, mode); });
}

INTERPOSED [[gnu::hot]] int __open_2(const char* path, int flags) {
  return around::open(AT_FDCWD, path, flags, [&] { return next().__open_2(path, flags); });
}

INTERPOSED [[gnu::hot]] int __openat_2(int folder, const char* path, int flags) {
  return around::open(folder, path, flags, [&] { return next().__openat_2(folder, path, flags); });
}

INTERPOSED int creat(const char* path, mode_t mode) {
  return around::open(AT_FDCWD, path, O_TRUNC, [&] { return next().creat(path, mode); });
}

INTERPOSED FILE* fopen(const char* path, const char* mode) {
  return opened_stream(next().fopen(path, mode), path, mode);
}

INTERPOSED FILE* freopen(const char* path, const char* mode, FILE* stream) {
  return opened_stream(
      around::close(descriptor_of(stream), [&] { return next().freopen(path, mode, stream); }), path, mode);
}

INTERPOSED int fclose(FILE* stream) {
  return around::close(descriptor_of(stream), [&] { return next().fclose(stream); });
}

ALSO_NAMED(open, open64);
ALSO_NAMED(openat, openat64);
ALSO_NAMED(__open_2, __open64_2);
ALSO_NAMED(__openat_2, __openat64_2);
ALSO_NAMED(creat, creat64);
ALSO_NAMED(fopen, fopen64);
ALSO_NAMED(freopen, freopen64);

// NOLINTEND(clang-diagnostic-reserved-*, readability-identifier-naming,
// readability-inconsistent-declaration-parameter-name)
