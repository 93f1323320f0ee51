// Turns what Steering has learned into jobs for the helpers, and chooses whose hits are traced.

#include <algorithm>

#include "steer/steering.hpp"

namespace pagecast {

Job::Head Steering::job_for(Job::Kind kind, const File& file) const {
  const NamedFile* named = capture_.file(file.volume);
  return {.kind = kind,
          .target = file.target,
          .volume = file.volume,
          .reader = file.reader,
          .file = named != nullptr ? std::optional(named->seen) : std::nullopt,
          .clean_at = file.clean_at};
}

void Steering::send(Job::Kind kind, const File& file, std::span<const PageRun> runs) {
  const NamedFile* named = capture_.file(file.volume);
  if (named == nullptr) return;
  // The probes see leases in every PID namespace, which the helper may not.
  if (named->leased) return count({Obstacle::leased, file.target, file.volume});
  helpers_.add({job_for(kind, file), named->path, runs});
}

void Steering::prefetch() {
  // Pages on their way cannot be reclaimed, so they are kept to a small share of the tightest limit.
  uint64_t most_ahead = UINT64_MAX;
  for (const auto& [cgroup, group] : groups_.all()) {
    if (now_ < group.prefetching_until) most_ahead = std::min(most_ahead, group.memory->capacity() / 16);
  }
  std::vector<PageRun> runs;
  const File* last = nullptr;
  predictor_.flush(most_ahead, [&](PageRun pages, SourceId process) {
    File* file = find_file(file_of(pages.first));
    Group* group = file == nullptr ? nullptr : groups_.find(file->cgroup);
    if (group == nullptr || now_ >= group->prefetching_until || !prefetch_check(*file, *group).allows(now_))
      return;
    if (const Reclaimer* known = group->memory->reclaimer(); known != nullptr && known->holds(pages)) return;
    const SeenReader& reader = readers_[process % readers_.size()];
    if (reader.process != static_cast<pid_t>(process)) return;
    if (file != last && last != nullptr) send(Job::Kind::fetch, *last, std::exchange(runs, {}));
    last = file;
    // The file's last reader may have ended long ago.
    file->reader = reader;
    runs.push_back({index_of(pages.first), pages.count});
  });
  if (last != nullptr) send(Job::Kind::fetch, *last, runs);
}

void Steering::drop() {
  std::vector<Reclaimer::Victim> victims;
  for (const auto& [name, memory] : groups_.limits()) {
    if (!memory->wants_drops(now_) || !reports_others_) continue;
    victims.clear();
    memory->choose(now_, victims);
    for (const auto& [pages, mapped] : victims) {
      File* file = find_file(file_of(pages.first));
      if (file == nullptr || now_ < file->shared_until || !file->drop.allows(now_)) {
        memory->on_settled(pages.count);
        continue;
      }
      file->drop.on_dropped(pages.count);
      const PageRun run{index_of(pages.first), pages.count};
      send(mapped ? Job::Kind::unmap_and_drop : Job::Kind::drop, *file, {&run, 1});
    }
  }
}

void Steering::choose_tracing() {
  constexpr Nanos kPrefetchPause = 500 * kMicrosecond;
  constexpr Nanos kDropPause = kMillisecond;
  const bool traces_advice = capture_.trace_advice(readahead_.wants_advice_traced(now_));
  readahead_.set_advice_traced(traces_advice, now());
  std::vector<uint32_t> traced;
  bool prefetches = false;
  bool drops = false;
  for (auto& [cgroup, group] : groups_.all()) {
    prefetches |= now_ < group.prefetching_until;
    drops |= group.memory->wants_drops(now_);
    group.traced = now_ < std::max(group.prefetching_until, group.readahead_trial_until) ||
                   group.memory->wants_drops(now_);
    if (group.traced) traced.push_back(cgroup);
  }
  pause_ = prefetches ? std::optional(kPrefetchPause) : std::nullopt;
  if (!pause_ && !traced.empty()) pause_ = kDropPause;
  if (traced == traced_ && drops == reports_others_) return;

  traced_ = std::move(traced);
  reports_others_ = drops;
  capture_.trace_hits(traced_, reports_others_);
  for (const auto& limit : groups_.limits()) {
    const auto& memory = limit.second;
    const auto sees = [&](const auto& item) { return item.second.traced && item.second.memory == memory; };
    if (Reclaimer* reclaimer = memory->reclaimer())
      reclaimer->set_sees_hits(std::ranges::any_of(groups_.all(), sees));
  }
  if (!traced_.empty()) return;
  unread_fetches_ = {};
  unread_readahead_ = {};
}

}  // namespace pagecast
