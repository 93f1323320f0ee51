#pragma once

#include <map>

#include "base/file_stamp.hpp"

namespace pagecast {

/// Remembers the files whose leases writers have broken, whether or not they stay open, so that they are not
/// leased again in a hurry. Its memory is bounded.
class RecentWriters {
 public:
  /// `grace` is how long a file stays unleased after a writer has waited for it.
  explicit RecentWriters(Nanos grace) : grace_(grace) {}

  /// Records a broken lease. `turned_away` says that the writer would not wait and was told EAGAIN, after
  /// which the file stays unleased for much longer.
  void on_break(FileIdentity file, bool turned_away);
  /// Returns whether enough time has passed since the file's last recorded writer.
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
