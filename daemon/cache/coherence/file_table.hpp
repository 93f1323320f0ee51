#pragma once

#include <map>
#include <memory>
#include <set>
#include <unordered_map>
#include <vector>

#include "cache/coherence/cached_file.hpp"
#include "cache/coherence/leases.hpp"
#include "cache/pool/pool_context.hpp"
#include "cache/pool/pool_memory.hpp"
#include "policy/engine.hpp"
#include "protocol/control.hpp"

namespace pagecast {

/// The files of one pool, and their coherence. Unless a rule relaxes it, clients are shown a file only while
/// it is leased, and pages outlive a lease only if the inode proves that nobody wrote in between. It is not
/// thread-safe.
class FileTable final : private Leases::Holder {
 public:
  struct Opened {
    CachedFile* file = nullptr;                         ///< valid until the matching close
    protocol::Reason refusal = protocol::Reason::none;  ///< why there is no file
  };

  /// `memory` and `engine` must outlive the table. `user` is charged for the descriptors that it opens.
  FileTable(PoolMemory& memory, Engine& engine, const PoolContext& context, uid_t user);

  /// Opens a file for a client, and leases it if it can. `client_fd` is the client's proof that it may read
  /// the file, and stays the caller's to close. A file that is returned need not be readable, and must be
  /// passed to `close` either way.
  Opened open(int client_fd);
  /// Undoes one `open`. The last close gives up the lease, and may destroy the file. Requires an open file.
  void close(CachedFile& file);
  /// Returns what the rules say of a file and whether the pool has pages of it, without opening or leasing
  /// it.
  protocol::FileStatusBody status_of(int client_fd) const;
  /// Lets unchanged programs be served from the pages that the pool has of a file, until it has none.
  void mark_warmed(FileIdentity identity);
  /// Tries again to lease an open file that is not readable.
  void retry(CachedFile& file);
  /// Drops the pages of a readable file if it has changed in a way that its lease did not report.
  void verify(CachedFile& file);

  /// Drops the pages that a client says it has written. `stamp` is the file's after the write. Returns
  /// whether this pool knows the file under relaxed coherence, and does nothing otherwise. A client that has
  /// not shown that it `may_write` is believed only if the stamp has moved.
  bool on_write(const FileStamp& stamp, uint64_t offset, uint64_t length, bool may_write);
  /// Drops all pages of the relaxed files that have had writes which nobody announced. Call it after
  /// ChangeWatcher::poll.
  void check_relaxed();

  /// Gives back the pins of files that have been deleted, replaced or renamed. Each call looks at a bounded
  /// number of files, in turn.
  void check_pinned_paths();

  /// Returns the file with that id, or null if the id is not in use.
  CachedFile* find(FileId id) const { return id < files_.size() ? files_[id].get() : nullptr; }
  /// Records that a frame holds, or is being filled with, a page of the file.
  void add_frame(CachedFile& file, FrameId frame);
  /// Undoes `add_frame`. A closed file is destroyed with its last frame.
  void remove_frame(CachedFile& file, FrameId frame);
  /// Returns the next newer frame of the same file, or kNoFrame. The oldest is in CachedFile::frames.
  FrameId next_frame(FrameId frame) const { return links_.newer(frame); }

  /// Returns the files by id, with null for the ids that are not in use.
  const std::vector<std::shared_ptr<CachedFile>>& files() const { return files_; }

 private:
  void on_break(int fd) override;
  void on_audit(int fd) override;

  CachedFile* add(const FileStamp& stamp);
  protocol::Reason reopen(CachedFile& file, int client_fd);
  void lease(CachedFile& file);
  void refuse(CachedFile& file, protocol::Reason why);
  void publish(CachedFile& file);
  void publish_relaxed(CachedFile& file);
  void invalidate(CachedFile& file);
  void drop_pages(CachedFile& file);
  void drop_pages(CachedFile& file, PageRun indices);
  std::atomic<uint16_t>& count_with_hash(const CachedFile& file) const;
  void forget_if_unused(CachedFile& file);
  void follow_pinned_path(const CachedFile& file);
  void unpin(FileIdentity identity);

  PoolMemory& memory_;
  Engine& engine_;
  PoolContext context_;
  uid_t user_;
  std::vector<std::shared_ptr<CachedFile>> files_;
  std::vector<FileId> free_ids_;
  std::map<FileIdentity, FileId> by_identity_;
  std::unordered_map<int, CachedFile*> by_lease_;
  std::map<std::string, FileIdentity> pinned_paths_;  // only those that the daemon can look up
  std::string last_checked_path_;
  std::set<FileId> relaxed_;  // that are open
  FrameLinks links_;
};

}  // namespace pagecast
