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

Steering::Steering(Capture& capture, const HelperSpawner& spawner, const HintLog* log)
    : capture_(capture),
      groups_(capture.page_shift()),
      helpers_(spawner),
      counts_(capture.target_names().size()) {
  capture.add_helper(spawner.pid());
  if (log != nullptr) hints_.emplace(Hints{*log});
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

/// Makes the observed process the file's reader. Returns null if the file's name is not known.
Steering::File* Steering::file_for(const Observation& seen, Group& reader) {
  const NamedFile* named = capture_.file(seen.file);
  if (named == nullptr) return nullptr;
  const size_t slot = seen.file % kFileSlots;
  if (slot >= files_.size()) files_.resize(slot + 1);
  File& file = files_[slot];
  if (file.volume != seen.file) {
    file = {.volume = seen.file};
  } else if (file.cgroup != seen.cgroup) {
    const Group* earlier = groups_.find(file.cgroup);
    if (earlier != nullptr && earlier->memory != reader.memory && now_ - earlier->seen_at < kSecond)
      file.shared_until = now_ + kSharedFor;
  }
  file.cgroup = seen.cgroup;
  file.reader = readers_[seen.process % readers_.size()] = reader_of(seen);
  file.target = seen.target > PAGECAST_PROCESS_TARGET || named->target == 0 ? seen.target : named->target;
  file.pages = std::max(pages_touched(0, named->size, capture_.page_shift()).count, seen.pages.end());
  reader.seen_at = now_;
  return &file;
}

void Steering::observe(std::span<const Observation> batch) {
  const Nanos before = std::exchange(now_, now());
  if (traced_.empty()) idle_time_ += now_ - before;
  for (const Observation& seen : batch) {
    if (seen.kind == Kind::insert && !seen.by_helper) {
      if (!seen.write) on_miss(seen);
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
    } else if (File* hinted = seen.kind == Kind::insert ? file_for_hint(seen) : nullptr) {
      on_fetched(seen, *hinted);
    }
  }
  prefetch_from_log();
  prefetch();
  drop();
  helpers_.flush();
  if (now_ - tidied_at_ > 100 * kMillisecond) tidy();
  choose_tracing();
  if (!pause_ && (!batch.empty() || helpers_.has_backlog())) pause_ = Capture::kPollEvery;
}

void Steering::tidy() {
  tidied_at_ = now_;
  groups_.tidy(now_);
  readahead_.tidy(now_, [&](const Job::Head& job) {
    const File* file = find_file(job.volume);
    return file != nullptr && groups_.find(file->cgroup) != nullptr &&
           (kill(job.reader.process, 0) == 0 || errno != ESRCH);
  });
  Helpers::News news = helpers_.collect();
  for (const Skip& skip : news.skips) count(skip);
  std::ranges::move(news.warnings, std::back_inserter(warnings_));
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
  file->clean_at = insertion.clean ? insertion.time : 0;
  const PageRun pages = insertion.page_ids();
  const Insertion found = misses_.on_insert(insertion, file->pages);
  if (!group->traced) counts_[file->target].accesses += pages.count;
  if (found.stalled.count > 0) on_stall(insertion, found, *file, *group);
  // Readahead is left as it is for a descriptor that has had advice.
  if (!found.mapped && !file->is_small() && insertion.descriptor.open_file != 0)
    on_readahead(insertion, *file);

  Reclaimer* reclaimer = group->memory->reclaimer();
  if (reclaimer == nullptr) return;
  if (!found.in_bulk) {
    if (!group->traced && found.stalled.count > 0) reclaimer->on_read(found.stalled, insertion.thread);
    return;
  }
  group->memory->on_activity(now_);
  if (reclaimer->on_insert(pages, found.mapped) && file->drop.judge(pages.count, file->pages, now_))
    ++counts_[file->target].backoffs;
}

void Steering::on_stall(const Observation& insertion, const Insertion& found, File& file, Group& group) {
  constexpr int kForesightToStart = 32;
  ++counts_[file.target].stalls;
  file.in_bulk = found.in_bulk;
  follow_log(insertion, found.stalled);
  if (!found.mapped && !file.is_small()) check_readahead(found.stalled, found.run, file, group);
  // The kernel's readahead does a scan best.
  if (found.in_scan) return;
  time_step(insertion.time, /*stalled=*/true, file, group);
  file.predicted = true;
  const bool foreseen = predictor_.on_stall(found.stalled, insertion.process);
  group.foresight = std::clamp(group.foresight + (foreseen ? 4 : -1), 0, kForesightToStart);
  if (group.foresight == kForesightToStart && prefetch_check(file, group).allows(now_)) {
    group.prefetching_until = now_ + kTraceFor;
    group.foresight = 0;
  }
}

/// Counts a read that needed the device, whether or not it had to wait.
void Steering::time_step(Nanos time, bool stalled, File& file, Group& group) {
  // By then the device has finished with any advice.
  constexpr Nanos kQuiet = 5 * kMillisecond;
  const Nanos took = time - std::exchange(group.last_step_at, time);
  if (took < 0) return;
  if (stalled && time - group.fetched_at > kQuiet) return group.pace.add(took);
  const Nanos usual = group.pace.update();
  // A long gap is a pause of the program's own.
  if (took > 64 * usual) return;
  SteeringCounts& counts = counts_[file.target];
  if (!stalled) counts.wait_avoided += usual - took;
  PrefetchCheck& check = prefetch_check(file, group);
  check.on_step(took, usual);
  if (check.judge(now_)) ++counts.backoffs;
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
  group->fetched_at = insertion.time;
  PrefetchCheck& check = prefetch_check(file, *group);
  check.on_fetched(pages.count);
  if (check.judge(now_)) ++counts_[file.target].backoffs;
  if (Reclaimer* reclaimer = file.in_bulk ? group->memory->reclaimer() : nullptr) {
    group->memory->on_activity(now_);
    if (reclaimer->on_insert(pages, false) && file.drop.judge(pages.count, file.pages, now_))
      ++counts_[file.target].backoffs;
  }
}

void Steering::on_hit(const Observation& hit) {
  const bool is_fault = hit.kind == Kind::fault;
  if (is_fault && !hit.window) misses_.on_fault(hit);
  Group* group = groups_.find(hit.cgroup);
  const bool was_hinted = group != nullptr && group->traced && follow_log(hit, hit.pages);
  File* file =
      group != nullptr && group->traced && find_file(hit.file) != nullptr ? file_for(hit, *group) : nullptr;
  if (file == nullptr) return;
  const PageRun pages = hit.page_ids();
  SteeringCounts& counts = counts_[file->target];
  counts.accesses += pages.count;

  const int64_t used = unread_fetches_.erase(pages);
  const bool in_scan = !is_fault && misses_.continues_scan(hit);
  size_t stalls = 1;
  const bool is_predicted = file->predicted && !was_hinted;
  if (is_predicted && hit.window) {
    stalls = std::max(stalls, predictor_.on_window(pages, hit.process));
  } else if (is_predicted && (used > 0 || (!is_fault && !in_scan))) {
    // A fault on any other page is about to show as a stall, and a scan is left to the kernel.
    predictor_.on_read(pages, hit.process, file->is_small() && !is_fault);
  }
  if (used > 0) {
    counts.used += used;
    prefetch_check(*file, *group).on_used(used);
    group->prefetching_until = now_ + kTraceFor;
    // A small file's later reads would have been read ahead.
    for (; stalls > 0 && (!file->is_small() || hit.pages.first == 0 || is_fault); --stalls) {
      ++counts.stalls_avoided;
      time_step(hit.time, /*stalled=*/false, *file, *group);
    }
    if (!is_fault && !file->is_small())
      check_readahead(pages, misses_.on_avoided(hit.thread, pages), *file, *group);
  }
  if (unread_readahead_.erase(pages) > 0) file->readahead.on_saved();

  if (Reclaimer* reclaimer = group->memory->reclaimer()) {
    const Time before = reclaimer->now();
    is_fault ? reclaimer->on_fault(pages, hit.thread) : reclaimer->on_read(pages, hit.thread);
    if (reclaimer->now() != before) group->memory->on_activity(now_);
  }
}

void Steering::on_remove(const Observation& removal, File& file) {
  const PageRun pages = removal.page_ids();
  counts_[file.target].evicted += unread_fetches_.erase(pages);
  file.readahead.on_wasted(unread_readahead_.erase(pages));
  if (file.predicted) predictor_.on_remove(pages);
  Group* group = groups_.find(file.cgroup);
  Reclaimer* reclaimer = group == nullptr ? nullptr : group->memory->reclaimer();
  // A helper's fetches make the kernel evict too.
  if (reclaimer == nullptr || !reclaimer->on_remove(pages) || !removal.by_helper) return;
  counts_[file.target].dropped += pages.count;
  group->memory->on_settled(pages.count);
}

void Steering::on_readahead(const Observation& insertion, File& file) {
  const uint64_t extra = insertion.pages.count - overlap(insertion.pages, insertion.wanted).count;
  if (extra == 0) return;
  file.readahead.on_readahead(extra);
  if (file.readahead.state() == ReadaheadCheck::State::on_trial) {
    unread_readahead_.insert(insertion.page_ids());
    unread_readahead_.erase(
        {page_id(insertion.file, index_of(insertion.wanted.first)), insertion.wanted.count});
  } else if (file.readahead.state() == ReadaheadCheck::State::off &&
             readahead_.turn_off(job_for(Job::Kind::set_readahead, file), insertion.descriptor, now_) &&
             !std::exchange(file.readahead_is_off, true)) {
    ++counts_[file.target].readahead_off;
  }
}

void Steering::check_readahead(PageRun request, uint64_t run, File& file, Group& group) {
  file.readahead.on_stall(request.count, run, group.memory->is_short(), now_);
  const ReadaheadCheck::State state = file.readahead.state();
  if (state == ReadaheadCheck::State::on_trial) group.readahead_trial_until = now_ + kTraceFor;
  if (state == ReadaheadCheck::State::off || !std::exchange(file.readahead_is_off, false)) return;
  ++counts_[file.target].backoffs;
  readahead_.turn_on(file.volume, now_);
}

}  // namespace pagecast
