#pragma once

#include <map>

#include "common/quiet/file_key.hpp"
#include "common/quiet/holders.hpp"
#include "common/quiet/obstacle.hpp"
#include "common/quiet/plain_calls.hpp"
#include "common/quiet/write_leases.hpp"

namespace pagecast {

/// A descriptor of somebody else's file, for advice. Close it as soon as the advice is given: until then it
/// keeps the mount busy, and stands in the way of a write lease.
struct QuietFile {
  PlainFd fd;
  Obstacle obstacle = Obstacle::none;  ///< why there is no descriptor
  FileFacts facts;
  /// It is a copy of another's descriptor, and shares its offset, its flags and its kind of readahead.
  bool borrowed = false;
  /// Reading or mapping it moves no access time. Advice never does.
  bool keeps_access_time = false;

  explicit operator bool() const { return static_cast<bool>(fd); }
  /// Whether a read would leave no trace.
  bool may_read() const { return keeps_access_time && !borrowed; }
};

/// Opens the file behind `fd` again, for reading, with O_NOATIME where that is allowed. It never waits for a
/// lease, but does break one: the caller must know that there is none. Returns -1 and sets errno on failure.
/// It is quicker with `descriptors`, which is the thread's folder `fd` in /proc.
int reopen_for_reading(int fd, int descriptors = -1);

/// The way to reach a file that pagecast does not own, with no effect on those who use it. It breaks no lease
/// and discards no pages on FUSE. It makes only plain calls, and belongs to one thread.
class QuietOpener {
 public:
  enum class Use : uint8_t {
    advice,   ///< the reader is to find the pages in the kernel's cache
    content,  ///< the caller reads the file itself, so a descriptor is never borrowed
  };

  /// `reader` is the process that will read the files.
  explicit QuietOpener(pid_t reader) : examiner_(reader), leases_(reader), of_reader_(reader) {}

  /// Copies one of the reader's own descriptors of the file, which opens nothing. The result is empty, with
  /// no obstacle, if there is none that can be used.
  QuietFile borrow(FileKey file);
  /// Copies a descriptor if it is of that file, whatever its flags and locks.
  QuietFile borrow(const HeldFile& held, FileKey file);

  /// Returns whether closing a copy of the descriptor could send the file's changes to a server.
  bool flushes_on_close(const HeldFile& held);

  /// Returns nothing unless `place`, which may have O_PATH, is a regular file.
  std::optional<FileFacts> examine(int place) { return examiner_.examine(place); }
  std::optional<FileFacts> examine(const HeldFile& held);
  /// Opens the file at `place`, with this thread's rights. `facts` are from `examine`.
  QuietFile open(int place, const FileFacts& facts, Use use = Use::advice);
  /// Does both for a path.
  QuietFile open(const std::string& path, Use use = Use::advice);

 private:
  struct FuseMount {
    bool keeps_cache = false;
    Nanos known_until = 0;
  };

  QuietFile borrow_from(Holders& holders, FileKey file, bool& is_held);
  QuietFile open_on_fuse(int place, const FileFacts& facts, Use use);
  QuietFile open_unless_leased(int place, const FileFacts& facts);

  FileExaminer examiner_;
  WriteLeases leases_;
  Holders of_reader_;
  Holders of_everyone_{0};
  std::map<dev_t, FuseMount> fuse_mounts_;
};

}  // namespace pagecast
