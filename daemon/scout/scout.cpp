#include "scout/scout.hpp"

#include <fcntl.h>
#include <sys/resource.h>

#include <algorithm>

#include "base/process.hpp"

namespace pagecast::scout {
namespace {

/// A process is looked at closely for so long after its latest miss.
constexpr Nanos kFollowedFor = 100 * kMillisecond;

}  // namespace

Scout::Scout(ScoutRules rules, const std::optional<ProfileChoice>& profile, bool follows_children,
             ScanListener on_scan)
    : resources_(std::move(rules), std::move(on_scan)),
      follows_children_(follows_children),
      load_(open("/proc/loadavg", O_RDONLY | O_CLOEXEC)) {
  plain_call();
  raise_to_hard_limit(RLIMIT_NOFILE);
  if (profile) profile_.emplace(resources_, *profile);
}

void Scout::note(pid_t process, const std::string& path, bool is_folder) {
  if (!profile_ || profile_->recorder().has_noted(path)) return;
  constexpr size_t kMostRemembered = 1024;
  if (noted_rights_.size() == kMostRemembered) noted_rights_.clear();
  std::shared_ptr<const ProcessRights>& rights = noted_rights_[process];
  if (const auto known = processes_.find(process);
      known != processes_.end() && known->second.process->rights()) {
    rights = known->second.process->rights();
  } else if (auto present =
                 process != 0 || !rights ? shared_rights_of(process != 0 ? process : getpid()) : nullptr) {
    rights = std::move(present);
  }
  if (rights) profile_->recorder().note(path, is_folder, rights);
}

void Scout::note_order(const std::string& path, std::span<const PageRun> reads) {
  if (profile_) profile_->recorder().note_order(path, reads);
}

void Scout::on_advised(uint64_t bytes) {
  constexpr uint64_t kBytesToJudge = 512 << 10;
  if (device_bytes_ - judged_.first < kBytesToJudge) return;
  if (2 * (bytes - judged_.second) > device_bytes_ - judged_.first) on_led();
  judged_ = {device_bytes_, bytes};
}

void Scout::on_led() { led_until_ = now() + kSecond; }

/// What a process has mapped shows even when nothing is missed.
void Scout::sample(Watched& watched) {
  constexpr Nanos kShareOfTime = 64;
  const Nanos before = read_clock(CLOCK_THREAD_CPUTIME_ID);
  const bool is_followed = now_ < watched.followed_until;
  WatchedProcess& process = *watched.process;
  if (!is_followed) process.look_closely(now_);
  if (process.rights()) profile_->recorder().sample_mappings(process);
  if (!is_followed) process.rest();
  const Nanos age = now_ - watched.since;
  // What is touched after the last sample is lost, and a fill hides it from the other way of seeing it.
  const bool is_cold = is_followed || (process.missed_at() != 0 && now_ - process.missed_at() < 2 * kSecond);
  watched.sample_at = now_ + std::max((is_cold ? kShareOfTime / 4 : kShareOfTime) *
                                          (read_clock(CLOCK_THREAD_CPUTIME_ID) - before),
                                      is_cold ? std::min(age / 16, kSecond) : age / 2);
}

void Scout::watch(pid_t process, bool has_missed) {
  const size_t most = std::min<size_t>(descriptor_limit() / 8, 4096);
  const bool is_new = !processes_.contains(process);
  if (is_new && processes_.size() >= most) return;
  Watched& watched = processes_[process];
  if (is_new) watched.process = std::make_shared<WatchedProcess>(process);
  // A short process of a pipeline is gone before it has been seen to miss.
  if (has_missed || (is_new && is_helping_)) {
    watched.followed_until = std::max(watched.followed_until, now() + kFollowedFor);
    watched.look_at = 0;
  }
}

void Scout::find_children() {
  constexpr Nanos kShareOfTime = 32;
  if (!follows_children_ || now_ < children_at_) return;
  std::array<char, 128> load{};
  const std::string_view text(load.data(), std::max(pread(load_.get(), load.data(), load.size(), 0), 0L));
  const std::string_view latest = text.substr(text.rfind(' ') + 1);
  // Some containers show a number that never changes.
  if (latest == latest_process_ && now_ - children_at_ < kFollowedFor) return;
  latest_process_ = latest;
  const Nanos before = read_clock(CLOCK_THREAD_CPUTIME_ID);
  // A child usually has a higher number, and so is reached by the same loop.
  for (const auto& [pid, watched] : processes_) {
    for (const pid_t child : watched.process->children()) watch(child);
  }
  children_at_ = now_ + (is_helping_ ? 8 : kShareOfTime) * (read_clock(CLOCK_THREAD_CPUTIME_ID) - before);
}

bool Scout::look() {
  now_ = now();
  cost_from_ = read_clock(CLOCK_THREAD_CPUTIME_ID);
  find_children();
  bool is_needed = false;
  for (auto entry = processes_.begin(); entry != processes_.end();) {
    Watched& watched = entry->second;
    WatchedProcess& process = *watched.process;
    if (now_ >= watched.look_at) {
      const WatchedProcess::Reading before = process.reading();
      if (!process.look(now_)) {
        entry = processes_.erase(entry);
        continue;
      }
      device_bytes_ += process.reading().device_bytes - before.device_bytes;
      bytes_ += process.reading().bytes - before.bytes;
      if (process.missed_at() == now_) missed_at_ = now_;
      watched.followed_until = std::max(watched.followed_until, process.missed_at() + kFollowedFor);
      // Of many processes, most are idle.
      if (processes_.size() > 8 && now_ >= watched.followed_until) watched.look_at = now_ + kFollowedFor / 4;
    }
    is_needed |= now_ < watched.followed_until;
    ++entry;
  }
  is_needed |= std::ranges::any_of(families_, [](const auto& entry) { return entry.second->is_busy(); });
  cost_ = read_clock(CLOCK_THREAD_CPUTIME_ID) - cost_from_;
  for (auto& [pid, watched] : processes_) {
    if (profile_ && now_ >= watched.sample_at) sample(watched);
  }
  cost_from_ = read_clock(CLOCK_THREAD_CPUTIME_ID) - cost_;
  return is_needed || (profile_ && profile_->is_busy());
}

LargeFile* Scout::large_file(const WatchedProcess& process, const std::string& path) {
  constexpr size_t kMostFamilies = 256;
  const Domain& domain = process.rights()->domain();
  const std::string key = std::to_string(domain.uid) + ' ' +
                          std::to_string(domain.view[kMountNamespace].inode) + ' ' +
                          std::to_string(domain.view.back().inode) + advisor::family_of(path);
  auto known = families_.find(key);
  if (known == families_.end()) {
    if (families_.size() == kMostFamilies) return nullptr;
    known = families_.emplace(key, std::make_shared<Family>(resources_)).first;
  }
  if (known->second->is_busy()) processes_[process.pid()].followed_until = now_ + kFollowedFor;
  return known->second->member(path, process.rights());
}

void Scout::follow(Watched& watched) {
  constexpr size_t kMostWalkers = 64;
  WatchedProcess& process = *watched.process;
  process.look_closely(now_);
  if (profile_ && process.rights()) profile_->on_look(process);
  for (const WatchedProcess::Held& held : process.held()) {
    // One that is open only for a moment is part of a tree, if anything.
    if (!held.is_folder && !held.is_new && held.size >= LargeFile::kSmallest) {
      if (LargeFile* file = large_file(process, held.path)) file->on_held(watched.process, held.number, now_);
    }
    if (!held.is_new || !resources_.rules().allows(Forecast::tree, held.path)) continue;
    const WalkKey key{process.name(), process.rights().get(), held.device};
    if (walkers_.size() == kMostWalkers && !walkers_.contains(key)) continue;
    std::shared_ptr<Walker>& walker = walkers_[key];
    if (!walker) walker = std::make_shared<Walker>(resources_, process.rights(), held.device);
    walker->on_sighting({held.path, held.is_folder}, process.pid(), now_);
    if (walker->is_leading()) watched.followed_until = now_ + 10 * kFollowedFor;
    news_at_ = now_;
  }
  for (const MappedRange& range : process.mappings()) {
    if (range.length < LargeFile::kSmallest) continue;
    if (LargeFile* file = large_file(process, range.path)) file->on_mapped(watched.process, range, now_);
  }
}

void Scout::help() {
  if (!std::exchange(is_helping_, true)) news_at_ = now_;
  resources_.deliver();
  for (auto& [pid, watched] : processes_)
    now_ < watched.followed_until ? follow(watched) : watched.process->rest();
  cost_ = read_clock(CLOCK_THREAD_CPUTIME_ID) - cost_from_;
  if (profile_) profile_->step(now_);
  if (profile_ && profile_->is_due(now_)) profile_->save(bytes_, /*is_last=*/false);
  // What a profile or the advisor fetches would look like misses.
  const bool is_led = now_ < led_until_ || (profile_ && profile_->is_busy());
  for (const auto& [name, family] : families_) is_led ? family->rest() : family->step(missed_at_, now_);
  if (now_ < led_until_) {
    for (const auto& [key, walker] : std::exchange(walkers_, {})) walker->add_counts(forgotten_);
  }
  for (const auto& [key, walker] : walkers_) walker->step();
  resources_.survey(now_, device_bytes_);
  if (!resources_.is_idle()) news_at_ = now_;
  forget(/*everything=*/false);
}

void Scout::forget(bool everything) {
  constexpr Nanos kEvidenceLasts = 60 * kSecond;
  std::erase_if(walkers_, [&](const auto& entry) {
    Walker& walker = *entry.second;
    // A pipeline starts its next process at once.
    const bool is_deserted = !processes_.contains(walker.process()) && now_ - walker.seen_at() > kFollowedFor;
    return (everything || is_deserted || walker.has_ended(now_)) && (walker.add_counts(forgotten_), true);
  });
  std::erase_if(families_, [&](const auto& entry) {
    Family& family = *entry.second;
    const Nanos held_at = family.held_at();
    if (held_at != 0 && now_ - held_at < kEvidenceLasts) return false;
    family.rest();
    family.add_counts(forgotten_);
    return true;
  });
}

void Scout::rest() {
  if (!std::exchange(is_helping_, false)) return;
  for (const auto& [name, family] : families_) family->rest();
  if (profile_ && profile_->is_busy()) profile_->stop();
  forget(/*everything=*/true);
  for (auto& [pid, watched] : processes_) watched.process->rest();
  while (!resources_.is_idle()) std::this_thread::sleep_for(std::chrono::microseconds(200));
  resources_.deliver();
}

void Scout::finish() {
  rest();
  if (profile_) profile_->save(bytes_, /*is_last=*/true);
}

Nanos Scout::pause() const {
  if (is_helping_) {
    const Nanos idle = now_ - news_at_;
    return std::max({16 * cost_, std::clamp(idle / 8, kMillisecond, 4 * kMillisecond),
                     std::min(idle / 32, kFollowedFor / 4)});
  }
  const Nanos quiet = now_ - std::max(missed_at_, news_at_);
  return std::max(100 * cost_, std::clamp(quiet / 4, 2 * kMillisecond, 50 * kMillisecond));
}

ScoutCounts Scout::counts() const {
  ScoutCounts counts = forgotten_;
  if (profile_) counts[Forecast::profile] = profile_->counts();
  for (const auto& [name, family] : families_) family->add_counts(counts);
  for (const auto& [key, walker] : walkers_) walker->add_counts(counts);
  for (auto& [fetched, used] : counts.parts) {
    fetched <<= machine_page_shift();
    used <<= machine_page_shift();
  }
  return counts;
}

}  // namespace pagecast::scout
