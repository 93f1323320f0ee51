#include "cache/coherence/change_watcher.hpp"

#include <sys/inotify.h>

#include <array>
#include <cassert>
#include <cstring>

namespace pagecast {

bool ChangeWatcher::watch(CachedFile& file) {
  assert(file.fd != nullptr);
  if (!events_) events_.reset(inotify_init1(IN_CLOEXEC | IN_NONBLOCK));
  const int watch = inotify_add_watch(events_.get(), path_of_descriptor(file.fd->get()).c_str(), IN_MODIFY);
  if (watch < 0) return false;
  watched_[watch].insert(&file);
  watches_[&file] = watch;
  return true;
}

void ChangeWatcher::ignore(CachedFile& file) {
  const auto own = watches_.extract(&file);
  if (!own) return;
  const int watch = own.mapped();
  watched_[watch].erase(&file);
  if (!watched_[watch].empty()) return;
  watched_.erase(watch);
  inotify_rm_watch(events_.get(), watch);
}

void ChangeWatcher::poll() {
  // Events for files have no names, so all are the same size. The kernel keeps no more than this many.
  constexpr int kMostReads = 64;
  std::array<std::byte, 256 * sizeof(inotify_event)> buffer;
  for (int reads = 0; events_ && reads < kMostReads; ++reads) {
    const ssize_t bytes = read(events_.get(), buffer.data(), buffer.size());
    if (bytes <= 0) return;
    for (size_t at = 0; at < static_cast<size_t>(bytes); at += sizeof(inotify_event)) {
      inotify_event event{};
      std::memcpy(&event, &buffer[at], sizeof event);
      if ((event.mask & IN_Q_OVERFLOW) != 0) {
        for (const auto& [file, watch] : watches_) file->change_seen = true;
      } else if (const auto files = watched_.find(event.wd); files != watched_.end()) {
        for (CachedFile* file : files->second) file->change_seen = true;
      }
    }
  }
}

}  // namespace pagecast
