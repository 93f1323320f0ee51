// Relaxed coherence: the file is shown to clients with no lease. Writers that use the library or the shim
// say what they wrote. For any other change all of the file's pages are dropped: when the change is noticed,
// or at the next open.

#include <algorithm>

#include "cache/coherence/change_watcher.hpp"
#include "cache/coherence/file_table.hpp"

namespace pagecast {

using protocol::Reason;

void FileTable::publish_relaxed(CachedFile& file) {
  if (relaxed_.insert(file.id).second && !context_.watcher.watch(file)) {
    context_.statistics.fall_back(
        "inotify", "inotify was refused for some relaxed files: others' writes are found by their times");
  }
  const auto stamp = stamp_of(file.fd->get());
  // A direct read writes a mapped page back, so that the next store to it moves the file's times.
  const bool stamp_tells = file.direct && file.coherence != Coherence::while_leased && file.stamp_settled;
  if (stamp != file.stamp || !stamp_tells) invalidate(file);
  file.refusal = Reason::none;
  publish(file);
}

void FileTable::invalidate(CachedFile& file) {
  memory_.set_file(file.id, Reason::changed, 0);
  drop_pages(file);
  if (const auto stamp = stamp_of(file.fd->get())) file.stamp = *stamp;
  file.stamp_settled = file.stamp.settled();
}

bool FileTable::on_write(const FileStamp& stamp, uint64_t offset, uint64_t length, bool may_write) {
  const auto known = by_identity_.find(stamp.identity);
  CachedFile* file = known == by_identity_.end() ? nullptr : find(known->second);
  if (file == nullptr || !file->treatment.relaxed) return false;
  if (!may_write && stamp.size == file->stamp.size && stamp.changed == file->stamp.changed) return true;
  // The new stamp may hide somebody else's write, so the next open does not trust it.
  file->stamp_settled = false;
  if (!relaxed_.contains(file->id)) return true;
  file->announced = true;
  const uint64_t size = std::max(stamp.size, file->stamp.size);
  const uint64_t common = std::min(stamp.size, file->stamp.size);
  const uint32_t shift = memory_.geometry().page_shift;
  if (offset < size) drop_pages(*file, pages_touched(offset, std::min(length, size - offset), shift));
  drop_pages(*file, pages_touched(common, size - common, shift));
  const uint64_t mount = file->stamp.mount;
  file->stamp = stamp;
  file->stamp.mount = mount;
  if (common != size) publish(*file);
  return true;
}

void FileTable::check_relaxed() {
  // A copy, since a file that has grown too large leaves the set.
  for (const FileId id : std::vector(relaxed_.begin(), relaxed_.end())) {
    CachedFile* file = find(id);
    // Announced writes are noticed too. They leave the stamp as it was announced.
    const bool foreign = std::exchange(file->change_seen, false) && !file->announced;
    file->announced = false;
    if (!foreign && stamp_of(file->fd->get()) == file->stamp) continue;
    invalidate(*file);
    publish(*file);
  }
}

void FileTable::drop_pages(CachedFile& file, PageRun indices) {
  if (indices.count <= file.frames.size) {
    for (uint64_t index = indices.first; index < indices.end(); ++index) {
      if (const FrameId frame = engine_.find(page_id(file.id, index)); frame != kNoFrame) engine_.drop(frame);
    }
    return;
  }
  for (FrameId frame = file.frames.oldest; frame != kNoFrame;) {
    const FrameId judged = std::exchange(frame, next_frame(frame));
    if (indices.contains(index_of(engine_.page_in(judged)))) engine_.drop(judged);
  }
}

}  // namespace pagecast
