#pragma once

#include "scout/open_file.hpp"
#include "scout/watched_process.hpp"

namespace pagecast::scout {

/// A large file that a watched process reads, and the best view there is of how far it has got. The kernel
/// shows the cache only to those who own a file or may write it. Others see the process's mapping, or else
/// its descriptor's offset.
class LargeFile {
 public:
  /// Below this size, the kernel's readahead has a file within a few reads.
  static constexpr uint64_t kSmallest = 1 << 20;

  explicit LargeFile(std::string path) : path_(std::move(path)) {}

  const std::string& path() const { return path_; }
  /// Null while it is closed.
  const std::shared_ptr<const OpenFile>& file() const { return file_; }
  /// Returns false if it cannot be opened, or has been replaced. Then it is not tried again.
  bool open(const ProcessRights& rights);
  void close() { file_.reset(); }
  bool is_usable() const { return is_usable_; }

  /// Takes a process that has it open, or mapped.
  void on_held(const std::shared_ptr<WatchedProcess>& holder, int descriptor, Nanos now);
  void on_mapped(const std::shared_ptr<WatchedProcess>& holder, const MappedRange& range, Nanos now);
  /// Returns when a process that is still alive last had it, or 0.
  Nanos held_at() const { return holder_.expired() ? 0 : held_at_; }

  /// Call it before counting. Returns how many reads of the device `count` will not show.
  double look();
  /// Returns how many of the pages are resident, or have been read. Requires that it is open.
  uint64_t count(PageRun pages) const;
  /// Returns the first page from there on that `count` does not show, or the file's size.
  uint64_t first_missing(uint64_t from) const;

 private:
  std::string path_;
  std::shared_ptr<const OpenFile> file_;
  std::optional<FileKey> key_;
  bool is_usable_ = true;
  std::weak_ptr<WatchedProcess> holder_;
  Nanos held_at_ = 0;
  int descriptor_ = -1;
  MappedRange mapping_;
  // Without a mapping.
  PageRun run_;  // that the offset has gone through
  WatchedProcess::Reading reading_;
};

}  // namespace pagecast::scout
