#pragma once

#include <memory>
#include <string>

#include "common/quiet/quiet_opener.hpp"

namespace pagecast::client {

/// The files that a background thread has open, out of the program's sight.
///
/// The constructor gives the calling thread an empty table of descriptors of its own, where the kernel allows
/// that. Closing a file then drops none of the program's POSIX locks, and a forked child inherits none of
/// these files. From then on the thread must use no descriptor but these, and must pass them to no function
/// that the shim replaces, since the shim would take them for the program's.
class PrivateFiles {
 public:
  /// Requires that the program's own thread has called plain_call().
  PrivateFiles();

  /// Returns null if the file is missing or unreadable, or must be left alone. It keeps the latest file open
  /// until `close`.
  std::shared_ptr<const QuietFile> open(const std::string& path);
  void close();

 private:
  QuietOpener opener_;
  std::string path_;
  std::shared_ptr<const QuietFile> file_;
};

}  // namespace pagecast::client
