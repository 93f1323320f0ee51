#include "cache/coherence/file_table.hpp"

#include <fcntl.h>

#include <cassert>

#include "base/files.hpp"
#include "base/process.hpp"
#include "cache/coherence/change_watcher.hpp"
#include "common/error.hpp"
#include "common/quiet/quiet_opener.hpp"

namespace pagecast {
namespace {

using protocol::Reason;

bool grants_reading(int fd) {
  const int flags = fcntl(fd, F_GETFL);
  const int mode = flags & O_ACCMODE;
  return flags >= 0 && (flags & O_PATH) == 0 && (mode == O_RDONLY || mode == O_RDWR);
}

}  // namespace

FileTable::FileTable(PoolMemory& memory, Engine& engine, const PoolContext& context, uid_t user)
    : memory_(memory), engine_(engine), context_(context), user_(user) {}

FileTable::Opened FileTable::open(int client_fd) {
  const auto stamp = grants_reading(client_fd) ? stamp_of(client_fd) : std::nullopt;
  if (!stamp) return {.refusal = Reason::descriptor};
  const auto known = by_identity_.find(stamp->identity);
  CachedFile* file = known == by_identity_.end() ? add(*stamp) : find(known->second);
  if (file == nullptr) return {.refusal = Reason::limit};

  ++file->opens;
  if (std::exchange(file->refilled, false)) file->stamp.mount = stamp->mount;
  file->path = path_behind(client_fd);
  if (file->opens == 1) {
    const Treatment before = std::exchange(file->treatment, context_.rules.for_path(file->path));
    if (file->treatment.excluded || before.relaxed != file->treatment.relaxed ||
        (before.pinned && !file->treatment.pinned))
      drop_pages(*file);
    if (file->treatment.pinned) follow_pinned_path(*file);
  }
  if (file->treatment.excluded) {
    refuse(*file, Reason::excluded);
  } else if (file->readable()) {
    verify(*file);
  } else if (const Reason refusal = file->fd ? Reason::none : reopen(*file, client_fd);
             refusal != Reason::none) {
    refuse(*file, refusal);
  } else {
    lease(*file);
  }
  return {.file = file};
}

protocol::FileStatusBody FileTable::status_of(int client_fd) const {
  using Status = protocol::FileStatusBody;
  const auto stamp = grants_reading(client_fd) ? stamp_of(client_fd) : std::nullopt;
  if (!stamp) return {.flags = Status::excluded};
  const Treatment treatment = context_.rules.for_path(path_behind(client_fd));
  const auto known = by_identity_.find(stamp->identity);
  const CachedFile* file = known == by_identity_.end() ? nullptr : find(known->second);
  const bool held = file != nullptr && !file->frames.empty() && file->stamp.changed == stamp->changed;
  const auto flag = [](bool set, uint32_t bit) { return set ? bit : 0; };
  return {.flags = flag(treatment.excluded, Status::excluded) |
                   flag(!treatment.prefetched, Status::never_prefetched) |
                   flag(treatment.pinned, Status::pinned) | flag(held, Status::held) |
                   flag(treatment.requested || (held && file->warmed), Status::requested)};
}

void FileTable::mark_warmed(FileIdentity identity) {
  if (const auto known = by_identity_.find(identity); known != by_identity_.end())
    find(known->second)->warmed = true;
}

void FileTable::close(CachedFile& file) {
  assert(file.opens > 0);
  if (file.opens == 1) {
    // The stamp must be judged while the lease still keeps writers out.
    const bool provable = file.coherence == Coherence::by_stamp && file.stamp.settled();
    const bool keep = file.readable() && (provable || file.treatment.relaxed);
    refuse(file, Reason::no_lease);
    if (!keep) drop_pages(file);
    file.fd.reset();
    file.residency.reset();
    file.quota_token.reset();
  }
  --file.opens;
  forget_if_unused(file);
}

void FileTable::retry(CachedFile& file) {
  if (file.fd && !file.readable()) lease(file);
}

void FileTable::verify(CachedFile& file) {
  if (!file.readable()) return;
  if (file.treatment.relaxed) return publish_relaxed(file);
  // open(O_RDONLY | O_TRUNC) empties a file without breaking its leases. Renames and links move
  // only the change time, which is therefore left out.
  const auto stamp = stamp_of(file.fd->get());
  if (stamp && stamp->size == file.stamp.size && stamp->modified == file.stamp.modified) return;
  refuse(file, Reason::changed);
  drop_pages(file);
  lease(file);
}

void FileTable::on_break(int fd) {
  CachedFile& file = *by_lease_.at(fd);
  refuse(file, Reason::open_for_writing);
  drop_pages(file);
}

void FileTable::on_audit(int fd) { verify(*by_lease_.at(fd)); }

CachedFile* FileTable::add(const FileStamp& stamp) {
  if (free_ids_.empty()) {
    if (files_.size() == memory_.geometry().file_slots) return nullptr;
    free_ids_.push_back(static_cast<FileId>(files_.size()));
    files_.emplace_back();
  }
  auto& file = files_[free_ids_.back()] = std::make_shared<CachedFile>();
  file->id = free_ids_.back();
  file->stamp = stamp;
  free_ids_.pop_back();
  by_identity_.emplace(stamp.identity, file->id);
  return file.get();
}

// A lease belongs to an open file description, so it needs one that the client does not share.
Reason FileTable::reopen(CachedFile& file, int client_fd) {
  file.coherence = coherence_of(client_fd);
  if (file.coherence < (file.treatment.relaxed ? Coherence::relaxed_only : Coherence::while_leased))
    return Reason::file_system;
  // While the client has the file open, nobody else can have a write lease that an open would break.
  if (fcntl(client_fd, F_GETLEASE) == F_WRLCK) return Reason::no_lease;
  UniqueFd fd(reopen_for_reading(client_fd));
  if (!fd) return errno == EMFILE || errno == ENFILE ? Reason::limit : Reason::no_lease;
  // Descriptors are handed out lowest first. The top quarter is kept for connections, and no other user gets
  // more than half of the rest.
  const uint64_t for_files = descriptor_limit() / 4 * 3;
  if (static_cast<uint64_t>(fd.get()) >= for_files) return Reason::limit;
  file.quota_token = context_.descriptors.take(user_, user_ == geteuid() ? for_files : for_files / 2);
  if (!file.quota_token) return Reason::limit;
  posix_fadvise(fd.get(), 0, 0, POSIX_FADV_RANDOM);
  file.flags = fcntl(fd.get(), F_GETFL) & O_NOATIME;
  file.direct_now = file.direct = fcntl(fd.get(), F_SETFL, file.flags | O_DIRECT) == 0;
  if (!file.direct) {
    context_.statistics.fall_back("direct_io", "O_DIRECT was refused for some files (" + describe_errno() +
                                                   "): they are filled through the kernel's cache");
    fcntl(fd.get(), F_SETFL, file.flags);
  }
  file.fd = std::make_shared<UniqueFd>(std::move(fd));
  return Reason::none;
}

void FileTable::lease(CachedFile& file) {
  if (file.treatment.relaxed) return publish_relaxed(file);
  const int fd = file.fd->get();
  if (const int error = context_.leases.take(fd, *this); error != 0) {
    refuse(file, error == EAGAIN ? Reason::open_for_writing : Reason::no_lease);
    return;
  }
  by_lease_[fd] = &file;
  file.refusal = Reason::none;
  const auto stamp = stamp_of(fd);
  if (stamp != file.stamp) drop_pages(file);
  if (!stamp) return refuse(file, Reason::limit);
  file.stamp = *stamp;
  publish(file);
}

void FileTable::publish(CachedFile& file) {
  if (file.pages(memory_.geometry().page_shift) >= kPagesPerFile) return refuse(file, Reason::limit);
  memory_.set_file(file.id, Reason::none, file.stamp.size);
}

void FileTable::refuse(CachedFile& file, Reason why) {
  memory_.set_file(file.id, why, 0);
  if (relaxed_.erase(file.id) > 0) {
    context_.watcher.ignore(file);
  } else if (file.readable()) {
    by_lease_.erase(file.fd->get());
    context_.leases.release(file.fd->get());
  }
  file.refusal = why;
}

void FileTable::drop_pages(CachedFile& file) {
  while (!file.frames.empty()) engine_.drop(file.frames.oldest);
}

std::atomic<uint16_t>& FileTable::count_with_hash(const CachedFile& file) const {
  return memory_.view().files_held(file.stamp.identity.device, file.stamp.identity.inode);
}

void FileTable::add_frame(CachedFile& file, FrameId frame) {
  if (file.frames.empty()) ++count_with_hash(file);
  links_.reserve(frame + 1);
  links_.push(file.frames, frame);
}

void FileTable::remove_frame(CachedFile& file, FrameId frame) {
  links_.erase(file.frames, frame);
  if (file.frames.empty()) --count_with_hash(file);
  forget_if_unused(file);
}

void FileTable::forget_if_unused(CachedFile& file) {
  if (file.opens > 0 || !file.frames.empty()) return;
  const FileId id = file.id;
  by_identity_.erase(file.stamp.identity);
  free_ids_.push_back(id);
  files_[id].reset();
}

}  // namespace pagecast
