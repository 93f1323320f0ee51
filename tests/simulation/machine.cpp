#include "simulation/machine.hpp"

#include <linux/magic.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include <algorithm>
#include <utility>

#include "common/error.hpp"

namespace pagecast::simulation {
namespace {

Machine* running = nullptr;

}  // namespace

Machine::Machine(uint64_t seed) : random(seed) { running = this; }
Machine::~Machine() { running = nullptr; }
Machine& Machine::current() { return *running; }

FileModel* Machine::file_of(int fd) {
  struct stat status {};
  if (fstat(fd, &status) != 0) return nullptr;
  const auto found = std::ranges::find(files, status.st_ino, &FileModel::inode);
  return found == files.end() ? nullptr : &*found;
}

void require(bool condition, const char* what) {
  if (!condition) throw Error(std::string("it is not so that ") + what);
}

// NOLINTBEGIN(clang-diagnostic-reserved-*, readability-identifier-naming): the linker's names for --wrap
extern "C" {

decltype(clock_gettime) __real_clock_gettime;
decltype(statx) __real_statx;
decltype(fstatfs) __real_fstatfs;
decltype(getsockopt) __real_getsockopt;
void* __real_memcpy(void* to, const void* from, size_t size);

int __wrap_clock_gettime(clockid_t clock, timespec* time) {
  if (running == nullptr) return __real_clock_gettime(clock, time);
  *time = to_timespec(running->time);
  return 0;
}

int __wrap_statx(int fd, const char* path, int flags, unsigned mask, struct statx* status) {
  const int result = __real_statx(fd, path, flags, mask, status);
  if (const FileModel* file = running != nullptr && result == 0 ? running->file_of(fd) : nullptr) {
    status->stx_size = file->latest->bytes.size();
    status->stx_mtime = {file->changed / kSecond, static_cast<uint32_t>(file->changed % kSecond)};
    status->stx_ctime = status->stx_mtime;
  }
  return result;
}

int __wrap_fstatfs(int fd, struct statfs* status) {
  const int result = __real_fstatfs(fd, status);
  status->f_type = EXT4_SUPER_MAGIC;
  return result;
}

int __wrap_getsockopt(int socket, int level, int option, void* value, socklen_t* size) {
  const int result = __real_getsockopt(socket, level, option, value, size);
  // Only the daemon's end has a name.
  sockaddr name{};
  socklen_t length = sizeof name;
  if (running != nullptr && option == SO_PEERCRED && getsockname(socket, &name, &length) == 0 &&
      length > sizeof name.sa_family) {
    static_cast<ucred*>(value)->uid = running->peer;
  }
  return result;
}

int __wrap_sched_yield() {
  if (running != nullptr) running->while_waiting();
  return 0;
}

void* __wrap_memcpy(void* to, const void* from, size_t size) {
  auto* start = static_cast<std::byte*>(to);
  if (running == nullptr || start < running->watched.data() ||
      start >= std::to_address(running->watched.end()))
    return __real_memcpy(to, from, size);
  __real_memcpy(start, from, size / 2);
  const auto watched = std::exchange(running->watched, {});
  running->while_copying();
  running->watched = watched;
  __real_memcpy(start + size / 2, static_cast<const std::byte*>(from) + size / 2, size - size / 2);
  return to;
}
}
// NOLINTEND(clang-diagnostic-reserved-*, readability-identifier-naming)

}  // namespace pagecast::simulation
