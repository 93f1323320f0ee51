// Takes in observations. steering_advice.cpp acts on them.

#include "steer/steering.hpp"

#include <algorithm>
#include <csignal>

#include "base/units.hpp"

namespace pagecast {
namespace {

using Kind = Observation::Kind;

constexpr size_t kFileSlots = PAGECAST_NAME_WINDOW;
/// No page of a file is dropped for so long after another reader has used it.
constexpr Nanos kSharedFor = 60 * kSecond;

}  // namespace

CaptureOptions Steering::capture_options(Target target) {
  // The buffer is emptied often, and its memory may be taken from the target's.
  return {.target = std::move(target), .layer = Layer::steering, .buffer_bytes = 2 * kMiB, .kept_volumes = 0};
}

Steering::Steering(Capture& capture, const HelperSpawner& spawner, ScoutSettings scouting, const HintLog* log)
    : capture_(capture),
      groups_(capture.page_shift()),
      helpers_(spawner),
      scouts_(spawner, std::move(scouting), capture.target_names()),
      counts_(capture.target_names().size()),
      parts_(counts_.size()) {
  capture.add_helper(spawner.pid());
  capture.set_catalog_limit(advisor::kSmallestCatalog);
  if (log != nullptr) hints_.emplace(*log);
}

Steering::~Steering() { readahead_.turn_all_on(now_); }

SeenReader Steering::reader_of(const Observation& seen) {
  return {static_cast<pid_t>(seen.process), seen.user, seen.time};
}

Steering::File* Steering::find_file(uint32_t volume) {
  const size_t slot = volume % kFileSlots;
  return volume != kNoVolume && slot < files_.size() && files_[slot].volume == volume ? &files_[slot]
                                                                                      : nullptr;
}

Steering::File& Steering::slot_for(uint32_t volume) {
  const size_t slot = volume % kFileSlots;
  if (slot >= files_.size()) files_.resize(slot + 1);
  return files_[slot];
}

/// Makes the observed process the file's reader. Returns null if the file's name is not known.
Steering::File* Steering::file_for(const Observation& seen, Group& reader) {
  const NamedFile* named = capture_.file(seen.file);
  if (named == nullptr) return nullptr;
  File& file = slot_for(seen.file);
  if (file.volume != seen.file) {
    file = {.volume = seen.file, .device = named->seen.stored.device};
  } else if (file.cgroup != seen.cgroup) {
    const Group* earlier = groups_.find(file.cgroup);
    if (earlier != nullptr && earlier->memory != reader.memory && now_ - earlier->seen_at < kSecond)
      file.shared_until = now_ + kSharedFor;
  }
  file.cgroup = seen.cgroup;
  file.reader = reader_of(seen);
  file.target = seen.target > PAGECAST_PROCESS_TARGET || named->target == 0 ? seen.target : named->target;
  file.pages = std::max(pages_touched(0, named->size, capture_.page_shift()).count, seen.pages.end());
  reader.seen_at = now_;
  readers_[seen.process % readers_.size()] = file;
  return &file;
}

/// Makes the process that the advice is addressed to the file's reader. Returns null if it is not known.
Steering::File* Steering::file_for(const advisor::Fetch& fetch) {
  const File& latest = readers_[fetch.process % readers_.size()];
  if (latest.reader.process != static_cast<pid_t>(fetch.process)) return nullptr;
  const uint32_t volume = file_of(fetch.pages.first);
  File* file = find_file(volume);
  if (file == nullptr) {
    if (capture_.path(volume).empty()) return nullptr;
    file = &(slot_for(volume) = {.volume = volume,
                                 .cgroup = latest.cgroup,
                                 .target = latest.target,
                                 .predicted = true,
                                 .device = latest.device});
  }
  // The file's last reader may have ended long ago.
  file->reader = latest.reader;
  return file;
}

/// For a file that was fetched before anybody read it: makes the process that it was fetched for its reader.
Steering::File* Steering::file_on_behalf(Observation insertion, const std::optional<Observation>& reader) {
  Group* group = reader ? groups_.find(reader->cgroup) : nullptr;
  if (group == nullptr) return nullptr;
  insertion.cgroup = reader->cgroup;
  insertion.process = reader->process;
  insertion.user = reader->user;
  insertion.time = reader->time;
  insertion.target = reader->target;
  return file_for(insertion, *group);
}

void Steering::observe(std::span<const Observation> batch) {
  const Nanos before = std::exchange(now_, now());
  if (traced_.empty()) idle_time_ += now_ - before;
  for (const Observation& seen : batch) {
    if (seen.kind == Kind::insert && !seen.by_helper) {
      if (!seen.write) on_miss(seen);
    } else if (seen.kind == Kind::lookup) {
      alert_scout(seen);
    } else if (seen.kind == Kind::insert && scouts_.is_scout(static_cast<pid_t>(seen.process))) {
      on_scouted(seen);
    } else if (seen.kind == Kind::read || seen.kind == Kind::fault) {
      if (seen.pages.count > 0) on_hit(seen);
    } else if (seen.kind == Kind::advice) {
      readahead_.on_advice(seen, now_);
    } else if (File* file = find_file(seen.file)) {
      if (seen.kind == Kind::insert) on_fetched(seen, *file);
      if (seen.kind == Kind::remove) on_remove(seen, *file);
      // A group's own reads look like this while it is not traced.
      const Group* owner = seen.kind == Kind::other_reader ? groups_.find(file->cgroup) : nullptr;
      if (owner != nullptr && owner->traced) file->shared_until = now_ + kSharedFor;
    } else if (seen.kind == Kind::insert && hints_) {
      if (File* hinted = file_on_behalf(seen, hints_->reader)) on_fetched(seen, *hinted);
    }
  }
  prefetch_from_log();
  advise();
  drop();
  helpers_.flush();
  if (now_ - tidied_at_ > 100 * kMillisecond) tidy();
  choose_tracing();
  if (!pause_ && (!batch.empty() || helpers_.has_backlog())) pause_ = Capture::kPollEvery;
}

void Steering::alert_scout(const Observation& miss) {
  const NamedFile* named = miss.target == 0 ? capture_.file(miss.file) : nullptr;
  const uint8_t target = named != nullptr ? named->target : miss.target;
  const auto process = static_cast<pid_t>(miss.process);
  if (target == 0) return;
  const bool replays = scouts_.on_miss(process, target, named != nullptr, now_);
  if (Group* group = replays ? groups_.find_or_add(miss.cgroup, process, now_) : nullptr) {
    group->profiling_until = now_ + kTraceFor;
    group->seen_at = now_;
  }
  note_file(miss);
}

bool Steering::note_file(const Observation& seen) {
  const NamedFile* named = seen.file == kNoVolume ? nullptr : capture_.file(seen.file);
  return named != nullptr && scouts_.on_file(static_cast<pid_t>(seen.process), seen.file, named->path);
}

void Steering::take_scouts_counts() {
  std::ranges::move(scouts_.take_warnings(), std::back_inserter(warnings_));
  for (size_t target = 0; target < counts_.size(); ++target) {
    const ScoutCounts more = scouts_.take_counts(target);
    counts_[target].scouted.update({}, more);
    // The kernel would have read ahead of a scan too.
    const auto used = static_cast<int64_t>(more[Forecast::fill].used + more[Forecast::tree].used +
                                           more[Forecast::profile].used);
    const Part& part = parts_[target];
    const Nanos measured = devices_.latency(part.device);
    // Those pages would have come with stalls like the ones that were left.
    counts_[target].wait_avoided += static_cast<Nanos>(
        static_cast<double>(used >> capture_.page_shift()) * part.stalls / std::max(part.pages, 1.0) *
        static_cast<double>(measured > 0 ? measured : part.latency));
  }
}

/// A container's number may pass to another.
void Steering::follow_names() {
  for (size_t target = 1; target < parts_.size(); ++target) {
    const std::string& name = capture_.target_names()[target];
    if (name == parts_[target].name) continue;
    if (!parts_[target].name.empty()) counts_[0].add(std::exchange(counts_[target], {}));
    parts_[target].name = name;
  }
}

void Steering::finish() {
  devices_.sample(now());
  scouts_.finish();
  take_scouts_counts();
}

void Steering::tidy() {
  tidied_at_ = now_;
  devices_.sample(now_);
  scouts_.collect();
  take_scouts_counts();
  follow_names();
  groups_.tidy(now_);
  uint64_t memory = 0;
  for (const auto& [name, limit] : groups_.limits()) memory = std::max(memory, limit->gauge.capacity());
  capture_.set_catalog_limit(
      advisor::kSmallestCatalog +
      static_cast<uint64_t>(advisor::kCatalogShare * static_cast<double>(memory << capture_.page_shift())));
  readahead_.tidy(now_, [&](const Job::Head& job) {
    const File* file = find_file(job.volume);
    return file != nullptr && groups_.find(file->cgroup) != nullptr &&
           (kill(job.reader.process, 0) == 0 || errno != ESRCH);
  });
  Helpers::News news = helpers_.collect();
  for (const Skip& skip : news.skips) count(skip);
  std::ranges::move(news.warnings, std::back_inserter(warnings_));
}

bool Steering::overflows() const {
  return std::ranges::any_of(groups_.limits(),
                             [](const auto& each) { return each.second->advisor.overflows(); });
}

void Steering::count(const Skip& skip) {
  if (skipped_.size() == kFileSlots) skipped_.clear();
  if (skipped_.emplace(skip.volume, skip.obstacle).second)
    ++counts_[skip.target].skipped_files[static_cast<size_t>(skip.obstacle)];
}

void Steering::on_miss(const Observation& insertion) {
  Group* group = groups_.find_or_add(insertion.cgroup, static_cast<pid_t>(insertion.process), now_);
  File* file = group == nullptr ? nullptr : file_for(insertion, *group);
  // A program that fetches ahead for itself knows best.
  if (file == nullptr || insertion.advised) return;
  alert_scout(insertion);
  group->latest_miss = insertion;
  file->clean_at = insertion.clean ? insertion.time : 0;
  const PageRun pages = insertion.page_ids();
  const Insertion found = misses_.on_insert(insertion, file->pages);
  if (!group->traced) counts_[file->target].accesses += pages.count;
  if (found.stalled.count > 0 && group->traced) end_wait(insertion, *group);
  timer_.on_fetched(insertion.thread, pages.count);
  if (found.stalled.count > 0) on_stall(insertion, found, *file, *group);
  parts_[file->target].pages += static_cast<double>(pages.count);
  // Readahead is left as it is for a descriptor that has had advice.
  if (!found.mapped && !file->is_small() && insertion.descriptor.open_file != 0)
    on_readahead(insertion, *file, *group);

  if (found.in_bulk) return on_bulk_insert(pages, found.mapped, *file, *group);
  advisor::Eviction* eviction = group->memory->advisor.eviction();
  if (eviction != nullptr && !group->traced && found.stalled.count > 0)
    eviction->on_read(read_of(insertion, found.stalled, *file, /*waited=*/true), 0);
}

advisor::Read Steering::read_of(const Observation& seen, PageRun pages, const File& file, bool waited) {
  return {.pages = pages,
          .thread = seen.thread,
          .process = seen.process,
          .device = file.device,
          .started = seen.time,
          .ended = seen.time,
          .waited = waited};
}

void Steering::on_stall(const Observation& insertion, const Insertion& found, File& file, Group& group) {
  constexpr double kFading = 1 - 1.0 / 256;
  ++counts_[file.target].stalls;
  Part& part = parts_[file.target];
  part.device = file.device;
  part.latency = group.memory->advisor.meter(file.device).latency();
  part.stalls = kFading * part.stalls + 1;
  part.pages *= kFading;
  devices_.on_stall(file.device, now_);
  scouts_.on_outcome(static_cast<pid_t>(insertion.process), /*was_fetched=*/false);
  file.in_bulk = found.in_bulk;
  follow_log(insertion, found.stalled, group);
  // The kernel's readahead does a scan best. Its stalls alone would look like a stride.
  if (found.in_scan) return;
  if (!std::exchange(file.predicted, true)) recall_order(file, group);
  const advisor::Read stall = read_of(insertion, found.stalled, file, /*waited=*/true);
  group.traced ? timer_.begin(stall) : learn(timer_.without_end(stall), group);
}

PageRun Steering::end_wait(const Observation& seen, Group& group) {
  const std::optional<advisor::Read> read = timer_.end(seen.thread, seen.time);
  if (read) learn(*read, group);
  return read ? read->pages : PageRun();
}

void Steering::learn(const advisor::Read& read, Group& group) {
  using Outcome = advisor::Advisor::Outcome;
  const Outcome outcome =
      group.memory->advisor.on_read(read, {.prefetches = group.tracing.allows(now_), .evicts = false});
  if (read.fetched > 0) count_foresight(group, outcome == Outcome::late || outcome == Outcome::foreseen);
  const File* file = find_file(file_of(read.pages.first));
  if (file != nullptr && !file->is_small() && outcome != Outcome::scan && outcome != Outcome::repeated)
    scouts_.on_read(static_cast<pid_t>(read.process), file->volume,
                    {index_of(read.pages.first), read.pages.count});
}

void Steering::recall_order(const File& file, Group& group) {
  const NamedFile* named = file.is_small() ? nullptr : capture_.file(file.volume);
  if (named == nullptr) return;
  std::vector<PageRun> order = scouts_.take_order(named->path);
  std::erase_if(order, [&](PageRun read) { return read.end() > file.pages; });
  for (PageRun& read : order) read.first = page_id(file.volume, read.first);
  group.memory->advisor.recall(order);
}

/// Advice hides the reads that it serves, so hits are traced as soon as stalls are being foreseen.
void Steering::count_foresight(Group& group, bool foreseen) const {
  constexpr int kForesightToStart = 32;
  group.foresight = std::max(group.foresight + (foreseen ? 4 : -1), 0);
  if (group.foresight < kForesightToStart) return;
  group.foresight = 0;
  if (group.tracing.allows(now_)) group.prefetching_until = now_ + kTraceFor;
}

void Steering::on_fetched(const Observation& insertion, File& file) {
  constexpr size_t kMostUnreadGroups = 65536;
  const PageRun pages = insertion.page_ids();
  counts_[file.target].fetched += pages.count;
  file.clean_at = insertion.clean ? insertion.time : 0;
  if (unread_fetches_.groups() > kMostUnreadGroups) unread_fetches_ = {};
  unread_fetches_.insert(pages);
  Group* group = groups_.find(file.cgroup);
  if (group == nullptr) return;
  group->memory->fetched_pages += pages.count;
  // On a slow device advice is in time, and few of the stalls that it foresaw are left.
  if (!group->traced) count_foresight(*group, true);
  if (file.in_bulk) on_bulk_insert(pages, /*mapped=*/false, file, *group);
}

/// A scout keeps its own counts. But what it fetches is read in bulk, and eviction must know of that.
void Steering::on_scouted(const Observation& insertion) {
  Group* group = groups_.find(insertion.cgroup);
  if (group == nullptr || group->memory->advisor.eviction() == nullptr) return;
  File* file = find_file(insertion.file);
  if (file == nullptr) file = file_on_behalf(insertion, group->latest_miss);
  if (file == nullptr) return;
  group->seen_at = now_;
  file->clean_at = insertion.clean ? insertion.time : 0;
  on_bulk_insert(insertion.page_ids(), /*mapped=*/false, *file, *group);
}

void Steering::on_bulk_insert(PageRun pages, bool mapped, File& file, Group& group) {
  advisor::Eviction* eviction = group.memory->advisor.eviction();
  if (eviction != nullptr && eviction->on_insert(pages, mapped, now_) &&
      file.drop.judge(pages.count, file.pages, now_))
    ++counts_[file.target].backoffs;
  Memory& memory = *group.memory;
  if (memory.wants_drops(now_)) {
    memory.hot_set_trials = {};
  } else if (memory.advisor.fears_scan(now_) && !memory.hot_set_trials.pausing(now_)) {
    memory.hot_set_trial_until = now_ + kTraceFor / 2;
    memory.hot_set_trials.on_failure(memory.hot_set_trial_until);
  }
}

void Steering::on_hit(const Observation& hit) {
  const bool is_fault = hit.kind == Kind::fault;
  if (is_fault && !hit.window) misses_.on_fault(hit);
  Group* group = groups_.find(hit.cgroup);
  if (group == nullptr || !group->traced) return;
  if (now_ < group->profiling_until && note_file(hit)) group->profiling_until = now_ + kTraceFor;
  const bool was_hinted = follow_log(hit, hit.page_ids(), *group);
  const PageRun pages = hit.page_ids();
  const bool ends_wait = overlap(end_wait(hit, *group), pages).count > 0;
  File* file = find_file(hit.file) != nullptr ? file_for(hit, *group) : nullptr;
  if (file == nullptr) return;
  SteeringCounts& counts = counts_[file->target];
  counts.accesses += pages.count;
  advisor::Advisor& advisor = group->memory->advisor;
  const Hit learned =
      ends_wait || was_hinted || !file->predicted ? Hit() : learn_from_hit(hit, *file, *group);
  const int64_t used = unread_fetches_.erase(pages);
  if (used > 0) {
    counts.used += used;
    scouts_.on_outcome(static_cast<pid_t>(hit.process), /*was_fetched=*/true);
    if (group->tracing.allows(now_)) group->prefetching_until = now_ + kTraceFor;
    // A small file's later reads would have been read ahead.
    const uint64_t stalls = !file->is_small() || hit.pages.first == 0 || is_fault ? learned.reads : 0;
    const Nanos saved = static_cast<Nanos>(stalls) * advisor.meter(file->device).latency() - learned.wait;
    counts.stalls_avoided += stalls;
    counts.wait_avoided += saved;
    group->tracing.on_saved(std::max<Nanos>(saved, 0));
  } else if (now_ < group->prefetching_until && group->tracing.judge(now_)) {
    ++counts.backoffs;
    group->prefetching_until = 0;
  }
  if (advisor::Eviction* eviction = advisor.eviction())
    is_fault ? eviction->on_fault(pages, hit.thread, now_)
             : eviction->on_read(read_of(hit, pages, *file, ends_wait || used > 0), 0);
}

Steering::Hit Steering::learn_from_hit(const Observation& hit, const File& file, Group& group) {
  advisor::Advisor& advisor = group.memory->advisor;
  PageRun pages = hit.page_ids();
  if (hit.window) {
    const std::vector<PageRun> reads = advisor.expected_in(pages);
    for (const PageRun& each : reads) learn(read_of(hit, each, file), group);
    return {.reads = std::max<uint64_t>(reads.size(), 1)};
  }
  if (hit.kind == Kind::fault) {
    // A fault on any other page is about to show as a stall.
    if (advisor.awaits(pages.first)) timer_.begin(read_of(hit, pages, file));
    return {};
  }
  // It was learned as one request, in however many reads it is taken.
  while (file.is_small() && index_of(pages.first) == 0 && advisor.awaits(pages.end())) ++pages.count;
  const advisor::Read read = timer_.time_hit(read_of(hit, pages, file));
  learn(read, group);
  // A longer gap is a pause of the program's own.
  return {.wait = std::min(read.ended - read.started, 2 * advisor.meter(file.device).target())};
}

void Steering::on_remove(const Observation& removal, File& file) {
  const PageRun pages = removal.page_ids();
  counts_[file.target].evicted += unread_fetches_.erase(pages);
  Group* group = groups_.find(file.cgroup);
  if (group == nullptr) return;
  if (file.predicted) group->memory->advisor.on_remove(pages);
  advisor::Eviction* eviction = group->memory->advisor.eviction();
  // A helper's fetches make the kernel evict too, also victims that were spared.
  if (eviction == nullptr || !eviction->on_remove(pages) || !removal.by_helper || !file.has_had_drops) return;
  counts_[file.target].dropped += pages.count;
  eviction->on_settled(pages.count);
}

void Steering::on_readahead(const Observation& insertion, File& file, Group& group) {
  if (insertion.pages.count == overlap(insertion.pages, insertion.wanted).count) return;
  if (file.wastes_readahead) {
    if (readahead_.turn_off(job_for(Job::Kind::set_readahead, file), insertion.descriptor, now_) &&
        !std::exchange(file.readahead_is_off, true))
      ++counts_[file.target].readahead_off;
  } else if (!group.readahead_trials.pausing(now_) && group.memory->advisor.doubts_readahead(file.volume)) {
    group.readahead_trial_until = now_ + kTraceFor;
    // It counts as a failure until readahead has gone off.
    group.readahead_trials.on_failure(now_);
  }
}

}  // namespace pagecast
