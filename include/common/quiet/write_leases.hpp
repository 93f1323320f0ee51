#pragma once

#include <optional>
#include <set>

#include "common/quiet/file_key.hpp"

namespace pagecast {

/// Tells whether an open for reading would break a lease, which signals the holder and by default kills it.
/// It sees the holders in this PID namespace. It belongs to one thread.
class WriteLeases {
 public:
  /// `reader` is the process for which files are opened.
  explicit WriteLeases(pid_t reader) : reader_(reader) {}

  /// Call it just before the open. Once the reader has been seen to lease one file after another, this says
  /// yes for every file, since the next lease could come between the look and the open. The first look after
  /// a pause sleeps for some milliseconds.
  bool would_break(FileKey file);
  /// The same by the latest look, for the files that are opened straight after the first.
  bool would_break_too(FileKey file) const { return reader_leases_many_ || leased_.contains(file); }

 private:
  void look();

  pid_t reader_;
  std::set<FileKey> leased_;
  std::optional<FileKey> first_of_reader_;
  bool reader_leases_many_ = false;
  Nanos look_at_ = 0;
};

}  // namespace pagecast
