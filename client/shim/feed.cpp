#include "shim/feed.hpp"

#include <linux/futex.h>

#include "shim/descriptors.hpp"
#include "shim/process.hpp"

namespace pagecast::shim::feed {
namespace {

/// Hashes the kernel's name for the file, which is what `record` logs, whatever name the program opened.
/// Without /proc that is the hash of an empty path.
[[gnu::noinline]] uint64_t hash_of_name(int fd) {
  constexpr std::string_view kFolder = "/proc/self/fd/";
  std::array<char, 32> link{};
  size_t start = link.size() - 1;
  for (int rest = fd; rest > 0 || link[start] == '\0'; rest /= 10)
    link[--start] = static_cast<char>('0' + rest % 10);
  for (size_t i = kFolder.size(); i > 0; --i) link[--start] = kFolder[i - 1];
  std::array<char, protocol::kHashedPathBytes> path;
  const long size = system_call(SYS_readlinkat, AT_FDCWD, &link[start], path.data(), path.size());
  return protocol::hash_of_path({path.data(), static_cast<size_t>(std::max(size, 0L))});
}

void request(protocol::LeaseTruce& truce) {
  const SavedErrno saved;
  truce.is_requested = true;
  constexpr timespec kPause{.tv_nsec = 100 * kMicrosecond};
  for (const Nanos deadline = now() + kSecond; truce.has_files && now() < deadline;)
    system_call(SYS_nanosleep, &kPause, 0);
  // It may have been killed on the way.
  truce.has_files = false;
}

}  // namespace

void publish(int fd, TimedRead read) {
  const process::Entry entry;
  if (!entry) return;
  Descriptor descriptor = descriptors::find(fd);
  if (descriptor.slot == nullptr || descriptor.level() == Level::ignored) return;
  if (descriptor.facts().path_hash == 0) {
    if (!descriptor.examine_fully()) return;
    descriptor.facts().path_hash = hash_of_name(fd);
  }
  if (read.offset == kOwnOffset) read.offset = offset_of(fd) - static_cast<off_t>(read.length);
  protocol::ReadFeed& reads = *process::settings.reads;
  if (read.offset >= 0 &&
      reads.publish({.file = descriptor.facts().path_hash,
                     .offset = static_cast<uint64_t>(read.offset),
                     .length = read.length,
                     .device = descriptor.facts().device,
                     .ended = read.ended_at,
                     .took = static_cast<uint32_t>(std::min<Nanos>(read.took, UINT32_MAX)),
                     .thread = static_cast<uint32_t>(system_call(SYS_gettid))}))
    system_call(SYS_futex, &reads.follower_sleeps, FUTEX_WAKE, 1);
}

void note_open(int folder, const char* path, int flags, int fd) {
  protocol::RunState* run = process::settings.run;
  // What is opened from a folder's descriptor is part of a walk, which needs no profile.
  if (run == nullptr || !run->opens.has_room() || (fd < 0 && errno != ENOENT) ||
      (flags & (O_WRONLY | O_TRUNC | O_DIRECT | O_PATH)) != 0 || (path[0] != '/' && folder != AT_FDCWD))
    return;
  const process::Entry entry;
  std::array<char, 512> start;
  const long length = !entry ? 0 : path[0] == '/' ? 1 : system_call(SYS_getcwd, start.data(), start.size());
  if (length <= 0) return;
  size_t end = 0;
  size_t last_slash = 0;
  for (; path[end] != '\0'; ++end) last_slash = path[end] == '/' ? end : last_slash;
  // A name that was not found needed only its folder, and may be the text of an argument.
  run->opens.publish(
      fd < 0 || (flags & O_DIRECTORY) != 0 ? protocol::OpenFeed::kFolder : protocol::OpenFeed::kFile,
      {start.data(), static_cast<size_t>(length - 1)}, {path, fd < 0 ? last_slash : end});
}

void stop_openers() {
  if (process::scope == process::Scope::nothing) return;
  if (protocol::ReadFeed* reads = process::settings.reads) request(reads->follower);
  if (protocol::RunState* run = process::settings.run) request(run->scout);
}

}  // namespace pagecast::shim::feed
