// Feeds a LogFollower with what Steering observes, and turns its answers into jobs for the helpers.

#include "protocol/read_feed.hpp"
#include "steer/steering.hpp"

namespace pagecast {

/// Takes a read or a fault of the target, and returns whether the log had foreseen it.
bool Steering::follow_log(const Observation& seen, PageRun pages) {
  const NamedFile* named = hints_ ? capture_.file(seen.file) : nullptr;
  if (named == nullptr) return false;
  if (std::exchange(hints_->volume, seen.file) != seen.file)
    hints_->path_hash = protocol::hash_of_path(named->path);
  if (named->leased) hints_->leased.insert(named->path);
  const bool foreseen = hints_->follower.on_read(hints_->path_hash, {index_of(pages.first), pages.count});
  // Nobody stands in for a process that has ended.
  if (foreseen || !hints_->reader || seen.time - hints_->reader->time > kTraceFor) hints_->reader = seen;
  return foreseen;
}

/// Returns the record of a file that the log has had fetched before the target first touched it.
Steering::File* Steering::file_for_hint(Observation insertion) {
  Group* group = hints_ && hints_->reader ? groups_.find(hints_->reader->cgroup) : nullptr;
  if (group == nullptr) return nullptr;
  insertion.cgroup = hints_->reader->cgroup;
  insertion.process = hints_->reader->process;
  insertion.user = hints_->reader->user;
  insertion.time = hints_->reader->time;
  insertion.target = hints_->reader->target;
  return file_for(insertion, *group);
}

void Steering::prefetch_from_log() {
  // Keeps the log's numbers for files apart from the capture's.
  constexpr uint32_t kFirstVolume = 1U << 31;
  Group* group = hints_ && hints_->reader ? groups_.find(hints_->reader->cgroup) : nullptr;
  if (group == nullptr) return;
  hints_->follower.flush(group->memory->gauge.capacity(), [&](FileId file, std::span<const PageRun> runs) {
    const std::string& path = hints_->log.path(file);
    if (hints_->leased.contains(path)) return;
    const Observation& reader = *hints_->reader;
    const NamedFile* named = capture_.file(reader.file);
    // The file that is being read can be reached without opening it.
    const auto seen = named != nullptr && named->path == path ? std::optional(named->seen) : std::nullopt;
    helpers_.add(
        {{.target = reader.target, .volume = kFirstVolume + file, .reader = reader_of(reader), .file = seen},
         path,
         runs});
    // From then on it takes pages that were fetched and used to keep hits traced, so that warm data is left
    // in peace.
    if (!group->traced) group->prefetching_until = now_ + kTraceFor;
  });
}

}  // namespace pagecast
