#pragma once

#include <map>

#include "base/file_stamp.hpp"

namespace pagecast {

/// Remembers the files whose leases writers have broken, whether or not they stay open, so that they are not
/// leased again in a hurry. Its memory is bounded.
class RecentWriters {
 public:
  /// `grace` is for how long a file stays unleased after a writer that waited.
  explicit RecentWriters(Nanos grace) : grace_(grace) {}

  /// `turned_away` if the writer would not wait for the lease, and so was told EAGAIN.
  void on_break(FileIdentity file, bool turned_away);
  bool may_lease(const FileStamp& file) const;

 private:
  struct Record {
    Nanos until = 0;
    Nanos quiet_time = 0;  ///< for which the file must be unchanged; 0 if no writer was turned away
  };

  Nanos grace_;
  std::map<FileIdentity, Record> records_;
};

}  // namespace pagecast
