#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "path_read.hpp"

namespace pagecast::client {

/// A few files that a background thread keeps open, out of the program's sight.
///
/// The constructor gives the calling thread an empty table of descriptors of its own, where the kernel allows
/// that. Closing a file then drops none of the program's POSIX locks, and a forked child inherits none of
/// these files. From then on the thread must use no descriptor but these, and must pass them to no function
/// that the shim replaces, since the shim would take them for the program's.
class PrivateFiles {
 public:
  struct Open {
    std::string path;
    int fd = -1;
    uint64_t size = 0;
  };

  /// Finds the C library's own `syscall`. Call it on the program's thread, before the first is constructed.
  static void prepare();

  PrivateFiles();
  PrivateFiles(const PrivateFiles&) = delete;
  PrivateFiles& operator=(const PrivateFiles&) = delete;
  ~PrivateFiles() { close_all(); }

  /// Returns the file of a read, which is valid until the next call. Returns null if it is missing,
  /// unreadable or not a regular file.
  const Open* open(const PathRead& read);
  void close_all();

 private:
  static void close(Open& file);

  std::array<Open, 64> files_;  // by the hash of the path
};

}  // namespace pagecast::client
