#pragma once

#include <string>

#include "common/quiet/quiet_opener.hpp"

namespace pagecast::client {

/// The one file that a background thread has open, out of the program's sight.
///
/// The constructor gives the calling thread an empty table of descriptors of its own, where the kernel allows
/// that. Closing a file then drops none of the program's POSIX locks, and a forked child inherits none of
/// these files. From then on the thread must use no descriptor but these, and must pass them to no function
/// that the shim replaces, since the shim would take them for the program's.
class PrivateFiles {
 public:
  /// Requires that the program's own thread has called plain_call().
  PrivateFiles();

  /// Returns the file, which stays open until the next call, or until `close`. It is empty if the file is
  /// missing or unreadable, or must be left alone.
  const QuietFile& open(const std::string& path);
  void close();

 private:
  QuietOpener opener_;
  std::string path_;
  QuietFile file_;
};

}  // namespace pagecast::client
