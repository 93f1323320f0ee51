#pragma once

#include "shim/shim.hpp"

/// What the program's descriptors are. Each is looked at when it is first read or written, so it does not
/// matter how it was made or inherited; the shim need only hear when it ends. The shim opens no descriptor
/// of the program's files, since closing one would drop the program's POSIX locks.
namespace pagecast::shim::descriptors {

/// False if there is no memory for the table.
bool start();

/// A descriptor that the cache may serve.
class Readable {
 public:
  Readable(const Entry& entry, int fd);

  explicit operator bool() const { return file_ != nullptr; }
  pagecast_file* file() const { return file_; }
  /// Whether the descriptor has not been closed meanwhile. If it has, a read may be of another file.
  bool unchanged() const;

 private:
  pagecast_file* file_ = nullptr;
  int fd_;
  uint32_t state_ = 0;
};

/// Whether the daemon may want to hear of writes through it.
bool is_watched(const Entry& entry, int fd);
void stop_watching(int fd);

/// Keeps the descriptors from `first` to `last` from being served while they are closed or replaced, and
/// then forgets them.
class Ending {
 public:
  Ending(unsigned first, unsigned last);
  explicit Ending(int fd) : Ending(static_cast<unsigned>(fd), static_cast<unsigned>(fd)) {}
  Ending(const Ending&) = delete;
  Ending& operator=(const Ending&) = delete;
  ~Ending();

 private:
  unsigned first_;
  unsigned end_;
};

/// For a new descriptor, in case the last of its number was closed unseen. Returns it.
inline int renewed(int fd) {
  const Ending old(fd);
  return fd;
}

}  // namespace pagecast::shim::descriptors
