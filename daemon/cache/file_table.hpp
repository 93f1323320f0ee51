#pragma once

#include <map>
#include <memory>
#include <unordered_map>
#include <vector>

#include "cache/cached_file.hpp"
#include "cache/leases.hpp"
#include "cache/pool_memory.hpp"
#include "policy/engine.hpp"

namespace pagecast {

/// The files of one pool, and strict coherence: clients are shown a file only while it is leased,
/// and pages outlive a lease only if the inode proves that nobody wrote in between.
class FileTable final : private Leases::Holder {
 public:
  struct Opened {
    CachedFile* file = nullptr;                         ///< valid until the matching close
    protocol::Reason refusal = protocol::Reason::none;  ///< why there is no file
  };

  FileTable(PoolMemory& memory, Engine& engine, Leases& leases, Ledger& ledger);

  /// `client_fd` is the client's proof that it may read the file.
  Opened open(int client_fd);
  void close(CachedFile& file);
  /// Tries to lease an open file that is not leased.
  void retry(CachedFile& file);
  /// Starts afresh if the file has changed under its lease.
  void verify(CachedFile& file);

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
  void drop_pages(CachedFile& file);
  void forget_if_unused(CachedFile& file);

  PoolMemory& memory_;
  Engine& engine_;
  Leases& leases_;
  Ledger& ledger_;
  std::vector<std::shared_ptr<CachedFile>> files_;
  std::vector<FileId> free_ids_;
  std::map<FileIdentity, FileId> by_identity_;
  std::unordered_map<int, CachedFile*> by_lease_;
  FrameLinks links_;
};

}  // namespace pagecast
