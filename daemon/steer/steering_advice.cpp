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
  if (named == nullptr) {
    const std::string path = kind == Job::Kind::fetch ? capture_.path(file.volume) : "";
    if (!path.empty()) helpers_.add({job_for(kind, file), path, runs});
    return;
  }
  // The probes see leases in every PID namespace, which the helper may not.
  if (named->leased) return count({Obstacle::leased, file.target, file.volume});
  helpers_.add({job_for(kind, file), named->path, runs});
}

void Steering::advise() {
  advisor::Advice advice;
  for (const auto& [name, memory] : groups_.limits()) {
    if (memory->advised_pages > 0 && memory->fetched_pages > 0)
      memory->advisor.on_fetched(std::exchange(memory->advised_pages, 0),
                                 std::exchange(memory->fetched_pages, 0));
    const uint64_t before = memory->advisor.counts().advised_pages;
    memory->advisor.advise(now(), advice);
    memory->advised_pages += memory->advisor.counts().advised_pages - before;
  }
  prefetch(advice.fetches);
  for (const advisor::ReadaheadSetting& setting : advice.readahead) set_readahead(setting);
}

void Steering::prefetch(std::span<const advisor::Fetch> fetches) {
  std::vector<PageRun> runs;
  for (auto fetch = fetches.begin(); fetch != fetches.end(); runs.clear()) {
    const advisor::Fetch& first = *fetch;
    for (; fetch != fetches.end() && file_of(fetch->pages.first) == file_of(first.pages.first) &&
           fetch->process == first.process;
         ++fetch)
      runs.push_back({index_of(fetch->pages.first), fetch->pages.count});
    if (const File* file = file_for(first)) send(Job::Kind::fetch, *file, runs);
  }
}

/// It goes off for each descriptor when that next reads ahead.
void Steering::set_readahead(const advisor::ReadaheadSetting& setting) {
  File* file = find_file(setting.file);
  if (file == nullptr) return;
  file->wastes_readahead = !setting.on;
  if (Group* group = setting.on ? nullptr : groups_.find(file->cgroup)) group->readahead_trials = {};
  if (!setting.on || !std::exchange(file->readahead_is_off, false)) return;
  ++counts_[file->target].backoffs;
  readahead_.turn_on(file->volume, now_);
}

void Steering::drop() {
  std::vector<advisor::Reclaimer::Victim> victims;
  for (const auto& [name, memory] : groups_.limits()) {
    if (!memory->wants_drops(now_) || !reports_others_ || now_ < drops_from_) continue;
    advisor::Eviction& eviction = *memory->advisor.eviction();
    victims.clear();
    eviction.choose(now_, memory->gauge.read_free(), memory->gauge.cached(), victims);
    for (const auto& [pages, mapped] : victims) {
      File* file = find_file(file_of(pages.first));
      if (file == nullptr || now_ < file->shared_until || !file->drop.allows(now_)) {
        eviction.on_settled(pages.count);
        continue;
      }
      file->has_had_drops = true;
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
    prefetches |= now_ < group.prefetching_until ||
                  (group.memory->advisor.is_backed_up() && now_ - group.seen_at < kTraceFor);
    drops |= group.memory->wants_drops(now_);
    group.traced = now_ < std::max({group.prefetching_until, group.readahead_trial_until,
                                    group.profiling_until, group.memory->hot_set_trial_until}) ||
                   group.memory->wants_drops(now_);
    if (group.traced) traced.push_back(cgroup);
  }
  pause_ = prefetches ? std::optional(kPrefetchPause) : std::nullopt;
  if (!pause_ && !traced.empty()) pause_ = kDropPause;
  if (traced == traced_ && drops == reports_others_) return;

  traced_ = std::move(traced);
  capture_.trace_hits(traced_, drops);
  // A reader that is ready to run gets a processor within so long.
  constexpr Nanos kTimeSlices = 12 * kMillisecond;
  if (!std::exchange(reports_others_, drops)) drops_from_ = now() + kTimeSlices;
  for (const auto& limit : groups_.limits()) {
    const auto& memory = limit.second;
    const auto sees = [&](const auto& item) { return item.second.traced && item.second.memory == memory; };
    memory->advisor.set_sees_hits(std::ranges::any_of(groups_.all(), sees));
  }
  if (traced_.empty()) unread_fetches_ = {};
}

}  // namespace pagecast
