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

/// The files of one pool, and their coherence. Unless a rule relaxes it, clients are shown a file only
/// while it is leased, and pages outlive a lease only if the inode proves that nobody wrote in between.
class FileTable final : private Leases::Holder {
 public:
  struct Opened {
    CachedFile* file = nullptr;                         ///< valid until the matching close
    protocol::Reason refusal = protocol::Reason::none;  ///< why there is no file
  };

  FileTable(PoolMemory& memory, Engine& engine, const PoolContext& context, uid_t user);

  /// `client_fd` is the client's proof that it may read the file.
  Opened open(int client_fd);
  void close(CachedFile& file);
  /// The bits of protocol::Reply::Standing that hold for a file, which is not opened or leased for it.
  protocol::FileStatusBody status_of(int client_fd) const;
  /// Tries to lease an open file that is not leased.
  void retry(CachedFile& file);
  /// Starts afresh if the file has changed under its lease.
  void verify(CachedFile& file);

  /// A client has written these bytes of the file. Returns whether that is here, under relaxed coherence.
  /// A client that has not shown that it may write is believed only if the stamp has moved.
  bool on_write(const FileStamp& stamp, uint64_t offset, uint64_t length, bool may_write);
  /// Looks for other writes to such files. Call after ChangeWatcher::poll.
  void check_relaxed();

  /// Null if the id is not in use.
  CachedFile* find(FileId id) const { return id < files_.size() ? files_[id].get() : nullptr; }
  void add_frame(CachedFile& file, FrameId frame);
  /// A closed file is forgotten with its last frame.
  void remove_frame(CachedFile& file, FrameId frame);
  FrameId next_frame(FrameId frame) const { return links_.newer(frame); }

  /// By id; unused ids are null.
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

  PoolMemory& memory_;
  Engine& engine_;
  PoolContext context_;
  uid_t user_;
  std::vector<std::shared_ptr<CachedFile>> files_;
  std::vector<FileId> free_ids_;
  std::map<FileIdentity, FileId> by_identity_;
  std::unordered_map<int, CachedFile*> by_lease_;
  std::set<FileId> relaxed_;  // that are open
  FrameLinks links_;
};

}  // namespace pagecast
