#include "scout/replayer.hpp"

#include <algorithm>

#include "base/process.hpp"
#include "scout/large_file.hpp"
#include "scout/lookups.hpp"
#include "scout/mounts.hpp"

namespace pagecast::scout {
namespace {

constexpr int kAboveAnyHeat = 256;
constexpr uint64_t kBytesOnTrust = 32 * kMiB;

/// Whether its ranges are too many or too long to fetch on trust.
bool needs_trial(const Profile::Entry& entry) {
  constexpr size_t kFewRuns = 48;
  const std::vector<PageRun> runs =
      pages_of(entry.ranges, Profile::kWarm, kAboveAnyHeat, advisor::kWidestGapInProfile);
  return runs.size() > kFewRuns || pages_in(runs) << machine_page_shift() > kBytesOnTrust;
}

/// Whether the pages that are resident in a long run are those at its start. Such a run is left to the
/// kernel's readahead, whose large folios cost less to load and to read than advice does, and to wider scans.
bool is_being_scanned(const OpenFile& file, PageRun run, uint64_t resident) {
  return run.count << machine_page_shift() > kBytesOnTrust && resident > 0 &&
         8 * file.count({run.first, resident}) >= 7 * resident;
}

}  // namespace

std::vector<PageRun> pages_of(const Profile::Ranges& ranges, int least, int below, uint64_t widest_gap) {
  std::vector<PageRun> runs;
  for (const Profile::Range& range : ranges) {
    if (range.heat < least || range.heat >= below) continue;
    const PageRun pages = pages_touched(range.first << Profile::kBlockShift,
                                        uint64_t{range.count} << Profile::kBlockShift, machine_page_shift());
    if (runs.empty() || runs.back().end() + widest_gap < pages.first) runs.push_back(pages);
    runs.back().count = pages.end() - runs.back().first;
  }
  return runs;
}

/// Entries of one device that are looked up side by side, and then read together.
struct Replayer::Batch {
  Fetcher& fetcher;
  std::shared_ptr<const ProcessRights> rights;
  std::vector<size_t> entries;
  std::atomic<size_t> lookups = 0;

  void read(Shared& shared, const std::shared_ptr<Errand>& errand) const {
    std::vector<std::string> paths;
    paths.reserve(entries.size());
    for (const size_t entry : entries) paths.push_back(shared.profile->entries[entry].path);
    const auto opened = OpenFile::open_all(*rights, paths);
    std::vector<Extent> extents;
    for (size_t i = 0; i < entries.size(); ++i) {
      const Profile::Entry& entry = shared.profile->entries[entries[i]];
      const auto& file = opened[i].file;
      if (entry.is_folder || opened[i].obstacle == Obstacle::leased) continue;
      if (!file) {
        shared.outcomes[entries[i]].outcome = Outcome::missing;
        continue;
      }
      std::vector<PageRun> runs = {{0, file->pages()}};
      if (file->facts().size >= LargeFile::kSmallest) {
        runs = entry.ranges.empty() || needs_trial(entry)
                   ? std::vector<PageRun>{{0, advisor::kLongestFetch / 8}}
                   : pages_of(entry.ranges, Profile::kWarm, kAboveAnyHeat, advisor::kWidestGapInProfile);
      }
      std::ranges::move(shared.claim(entries[i], file, std::move(runs)), std::back_inserter(extents));
    }
    fetcher.read_sorted(static_cast<Fetcher::Priority>(entries.front()), errand, std::move(extents));
  }
};

std::vector<Extent> Replayer::Shared::claim(size_t entry, const std::shared_ptr<const OpenFile>& file,
                                            std::vector<PageRun> runs) {
  std::vector<Extent> extents;
  Slot& slot = outcomes[entry];
  for (PageRun& run : runs) {
    run.count = std::min<uint64_t>(run.count, std::max<int64_t>(room, 0));
    const bool may_have_holes = run.count > advisor::kLongestFetch;
    for (const PageRun& data : may_have_holes ? file->data_in(run) : std::vector{run}) {
      const PageRun inside{data.first,
                           std::min(data.count, file->pages() - std::min(file->pages(), data.first))};
      const uint64_t missing = inside.count - std::min(inside.count, file->count(inside));
      if (missing == 0) continue;
      room -= static_cast<int64_t>(missing);
      slot.pages += missing;
      extents.push_back({file, inside});
    }
  }
  slot.outcome = slot.pages > 0 ? Outcome::fetched : Outcome::resident;
  return extents;
}

Replayer::Replayer(Resources& resources, std::shared_ptr<const Profile> profile)
    : resources_(resources), shared_(std::make_shared<Shared>()) {
  shared_->outcomes = std::vector<Shared::Slot>(profile->entries.size());
  shared_->profile = std::move(profile);
}

void Replayer::start_batch(const std::shared_ptr<Batch>& batch) {
  constexpr size_t kMostNames = 4096;
  // Names come before the content of a batch or two that are needed sooner.
  constexpr Fetcher::Priority kNamesAhead = 256;
  batch->lookups = batch->entries.size();
  for (const size_t index : batch->entries) {
    batch->fetcher.look_up(static_cast<Fetcher::Priority>(index) - kNamesAhead, errand_,
                           [batch, index, shared = shared_, errand = errand_] {
                             const Profile::Entry& entry = shared->profile->entries[index];
                             const std::string real = real_path(*batch->rights, entry.path);
                             if (real.empty()) shared->outcomes[index].outcome = Outcome::missing;
                             if (!real.empty() && entry.is_folder)
                               list_folder(*batch->rights, real, kMostNames);
                             if (--batch->lookups > 0) return;
                             batch->fetcher.look_up(
                                 static_cast<Fetcher::Priority>(batch->entries.front()), errand,
                                 [batch, shared, errand] { batch->read(*shared, errand); });
                           });
  }
}

void Replayer::start_for(const WatchedProcess& process) {
  const uid_t user = process.rights()->domain().uid;
  const bool is_first = users_.empty();
  if (errand_->is_cancelled || !users_.insert(user).second) return;
  // Some is left for the pages that the program needs and the profile lacks.
  shared_->room = static_cast<int64_t>(resources_.spare_pages() / 8 * 7);
  if (shared_->room == 0) return;
  const Mounts mounts(process.pid());
  const size_t largest = std::max<size_t>(descriptor_limit() / 32, 8);
  std::map<dev_t, std::pair<std::shared_ptr<Batch>, size_t>>
      open;  // with how many entries the device has had
  for (size_t index = 0; index < shared_->outcomes.size(); ++index) {
    const Profile::Entry& entry = shared_->profile->entries[index];
    const bool is_own = entry.user == user ||
                        (entry.user == Profile::kAnyUser && (is_first || outcome(index) == Outcome::missing));
    if (!is_own || entry.heat < Profile::kWarm || !resources_.rules().allows(Forecast::profile, entry.path))
      continue;
    const dev_t device = mounts.device_of(entry.path);
    auto& [batch, earlier] = open[device];
    if (!batch) batch = std::make_shared<Batch>(resources_.device(device).fetcher, process.rights());
    batch->entries.push_back(index);
    if (batch->entries.size() >= std::min(advisor::files_in_a_batch(++earlier), largest))
      start_batch(std::exchange(batch, nullptr));
    if (needs_trial(entry)) start_trial(index, process.rights());
  }
  for (const auto& [device, last] : open) {
    if (last.first) start_batch(last.first);
  }
}

void Replayer::start_trial(size_t entry, std::shared_ptr<const ProcessRights> rights) {
  constexpr size_t kSampledRuns = 1024;
  const std::vector<PageRun> runs =
      pages_of(shared_->profile->entries[entry].ranges, Profile::kWarm, kAboveAnyHeat, 0);
  Trial& trial = trials_.emplace_back(Trial{entry, std::move(rights)});
  for (size_t i = 0; i < runs.size(); i += runs.size() / kSampledRuns + 1) trial.sample.push_back(runs[i]);
  trial.scale = ratio(pages_in(runs), pages_in(trial.sample));
}

bool Replayer::judge(Trial& trial, Nanos now) {
  constexpr uint64_t kHitsToTrust = 16;
  constexpr uint64_t kMissesToGiveUp = 8192;
  constexpr Nanos kShareOfTime = 8;
  // Its batch has looked it up, so the open need not wait.
  if (outcome(trial.entry) == Outcome::untried || now < trial.look_at) return false;
  const Profile::Entry& entry = shared_->profile->entries[trial.entry];
  const Nanos start = read_clock(CLOCK_THREAD_CPUTIME_ID);
  const auto file = OpenFile::open(*trial.rights, entry.path);
  if (!file) return true;
  uint64_t in_sample = 0;
  uint64_t scanned = 0;
  for (const PageRun& run : trial.sample) {
    const uint64_t resident = file->count(run);
    (is_being_scanned(*file, run, resident) ? scanned : in_sample) += resident;
  }
  const uint64_t in_file = std::max(file->count({0, file->pages()}), scanned) - scanned;
  trial.look_at =
      now + std::max(kShareOfTime * (read_clock(CLOCK_THREAD_CPUTIME_ID) - start), 4 * kMillisecond);
  if (!trial.before) trial.before = {in_file, in_sample};
  const uint64_t misses = in_file - std::min(in_file, trial.before->first);
  const uint64_t hits = in_sample - std::min(in_sample, trial.before->second);
  // Where the cache cannot be seen, what two runs in a row have needed is trusted.
  if (file->is_visible() &&
      (hits < kHitsToTrust || 3 * trial.scale * static_cast<double>(hits) < static_cast<double>(misses)))
    return static_cast<double>(misses) > kMissesToGiveUp * trial.scale;

  const std::array heats = {kAboveAnyHeat, 224, 160, file->is_visible() ? int{Profile::kWarm} : 160};
  const uint64_t with_gaps =
      pages_in(pages_of(entry.ranges, Profile::kWarm, kAboveAnyHeat, advisor::kWidestGapInProfile));
  const uint64_t gap = 2 * static_cast<int64_t>(with_gaps) < shared_->room ? advisor::kWidestGapInProfile : 0;
  Fetcher& fetcher = resources_.device(file->facts().shown_device).fetcher;
  for (size_t i = 1; i < heats.size(); ++i) {
    const auto priority = static_cast<Fetcher::Priority>(trial.entry + (i - 1) * Profile::kMostEntries);
    fetcher.look_up(priority, errand_,
                    [&fetcher, priority, file, index = trial.entry, shared = shared_, errand = errand_,
                     runs = pages_of(entry.ranges, heats[i], heats[i - 1], gap)] {
                      fetcher.read(priority, errand, shared->claim(index, file, runs));
                    });
  }
  return true;
}

void Replayer::step(Nanos now) {
  trials_.remove_if([&](Trial& trial) { return judge(trial, now); });
}

void Replayer::stop() {
  errand_->is_cancelled = true;
  trials_.clear();
  resources_.drop_cancelled();
}

double Replayer::share_of(const std::function<bool(const Profile::Entry&)>& is_used) const {
  uint64_t used = 0;
  uint64_t all = 0;
  for (size_t i = 0; i < shared_->outcomes.size(); ++i) {
    const uint64_t pages = shared_->outcomes[i].pages;
    all += pages;
    used += pages > 0 && is_used(shared_->profile->entries[i]) ? pages : 0;
  }
  return ratio(used, all);
}

}  // namespace pagecast::scout
