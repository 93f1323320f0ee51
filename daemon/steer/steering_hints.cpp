// Feeds a LogFollower with what Steering observes, and turns its answers into jobs for the helpers.

#include "gauges/survey.hpp"
#include "protocol/read_feed.hpp"
#include "steer/steering.hpp"

namespace pagecast {

/// Takes a stall, a read or a fault of the target, and returns whether the log had foreseen it.
bool Steering::follow_log(const Observation& seen, PageRun pages, Group& group) {
  const NamedFile* named = hints_ ? capture_.file(seen.file) : nullptr;
  if (named == nullptr) return false;
  if (!hints_->follower) hints_->follower.emplace(hints_->log, group.memory->gauge.capacity());
  if (named->leased) hints_->leased.insert(named->path);
  const std::optional<advisor::Read> stall = hints_->timer.end(seen.thread, seen.time);
  bool foreseen = stall && tell_follower(*stall);
  advisor::Read read = read_of(seen, pages, {.device = named->seen.stored.device});
  if (seen.kind != Observation::Kind::insert) {
    const bool ends_stall = stall && overlap(stall->pages, pages).count == pages.count;
    if (!ends_stall) foreseen = tell_follower(hints_->timer.time_hit(read));
  } else if (group.traced) {
    hints_->timer.begin(read);
  } else {
    read.waited = true;
    foreseen = tell_follower(read);
  }
  // Nobody stands in for a process that has ended.
  if (foreseen || !hints_->reader || seen.time - hints_->reader->time > kTraceFor) hints_->reader = seen;
  return foreseen;
}

bool Steering::tell_follower(advisor::Read read) {
  const FileId volume = file_of(read.pages.first);
  const NamedFile* named = capture_.file(volume);
  if (named == nullptr) return false;
  if (std::exchange(hints_->volume, volume) != volume)
    hints_->path_hash = protocol::hash_of_path(named->path);
  read.pages.first = index_of(read.pages.first);
  return hints_->follower->on_read(hints_->path_hash, read);
}

/// Returns the record of a file that the log has had fetched before the target first touched it.
void Steering::prefetch_from_log() {
  // Keeps the log's numbers for files apart from the capture's.
  constexpr uint32_t kFirstVolume = 1U << 31;
  Group* group = hints_ && hints_->reader ? groups_.find(hints_->reader->cgroup) : nullptr;
  if (group == nullptr) return;
  if (now_ - hints_->surveyed_at > kSurveyEvery) {
    hints_->surveyed_at = now_;
    survey(hints_->follower->advisor(), group->memory->gauge, capture_.page_shift());
  }
  hints_->follower->flush(now(), [&](FileId file, std::span<const PageRun> runs) {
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
