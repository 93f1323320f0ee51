#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/quiet/file_key.hpp"

/// Who has a file open or mapped, as /proc tells it. Nothing here touches the file or its file system.
namespace pagecast {

/// One descriptor of a process.
struct HeldFile {
  pid_t process = 0;
  int number = -1;
  uint64_t inode = 0;
  int flags = 0;
  uint64_t offset = 0;
  bool leased = false;
  bool has_read_lease = false;  ///< which another reader does not break
  bool locked = false;          ///< by a lock that lasts for as long as any copy of the descriptor does

  /// Returns nothing if it is not open, or the process may not be examined. A process of 0 is this thread.
  static std::optional<HeldFile> of(pid_t process, int number);
};

/// A place where a process has a file mapped.
struct MappedRange {
  FileKey file;
  uint64_t address = 0;
  uint64_t offset = 0;
  uint64_t length = 0;
  bool private_and_writable = false;
  std::string path;  ///< as the kernel shows it
};

std::vector<MappedRange> list_mappings(pid_t process);

/// Returns whether any process that may be examined has the file mapped.
bool is_mapped_anywhere(FileKey file);

/// Finds descriptors by their inodes. It belongs to one thread.
class Holders {
 public:
  /// With 0 it covers every process that may be examined.
  explicit Holders(pid_t process) : process_(process) {}

  /// Returns descriptors that have the inode now, on any device, but none with O_PATH. If it knows of none it
  /// lists them all again, though for no more than a small share of the time.
  std::vector<HeldFile> find(uint64_t inode);
  /// Lets the next `find` list them again, however lately that was done.
  void forget();

 private:
  void list();

  pid_t process_;
  std::multimap<uint64_t, std::pair<pid_t, int>> by_inode_;
  Nanos list_at_ = 0;
};

}  // namespace pagecast
