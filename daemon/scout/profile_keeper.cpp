#include "scout/profile_keeper.hpp"

#include <algorithm>

namespace pagecast::scout {

ProfileKeeper::ProfileKeeper(Resources& resources, const ProfileChoice& choice)
    : store_(choice.folder),
      name_(choice.name),
      at_start_(std::make_shared<Profile>(load())),
      recorder_(resources.rules()) {
  if (choice.replays && !at_start_->entries.empty()) replayer_.emplace(resources, at_start_);
}

Profile ProfileKeeper::load() try {
  return store_.load(name_).value_or(Profile());
} catch (const std::runtime_error& error) {
  if (warning_.empty()) warning_ = std::string("started without its profile: ") + error.what();
  return {};
}

void ProfileKeeper::on_look(const WatchedProcess& process) {
  recorder_.on_look(process);
  if (replayer_ && process.missed_at() != 0) replayer_->start_for(process);
}

/// Whether the program is mostly opening other files this time.
bool ProfileKeeper::is_stale() {
  constexpr size_t kNotesToJudge = 128;
  if (listed_.empty()) {
    for (const Profile::Entry& entry : at_start_->entries) listed_.insert(entry.path);
  }
  for (; judged_notes_ < recorder_.size(); ++judged_notes_)
    listed_notes_ += listed_.count(recorder_.path(judged_notes_));
  return judged_notes_ >= kNotesToJudge && 4 * listed_notes_ < std::min(judged_notes_, listed_.size());
}

void ProfileKeeper::step(Nanos now) {
  is_cold_ = true;
  if (!replayer_) return;
  is_busy() && is_stale() ? replayer_->stop() : replayer_->step(now);
}

void ProfileKeeper::stop() {
  if (replayer_) replayer_->stop();
}

/// Only a run that found a file cold can tell that it is not needed: a warm one may end before it is sampled.
void ProfileKeeper::forget_unused(Profile& profile) const {
  std::unordered_map<std::string_view, Replayer::Outcome> outcomes;
  for (size_t i = 0; i < at_start_->entries.size(); ++i)
    outcomes.emplace(at_start_->entries[i].path, replayer_->outcome(i));
  for (Profile::Entry& entry : profile.entries) {
    const auto known = outcomes.find(entry.path);
    if (known == outcomes.end() || recorder_.has_noted(entry.path)) continue;
    if (known->second == Replayer::Outcome::fetched || entry.heat < Profile::kWarm) entry.heat /= 2;
    if (known->second == Replayer::Outcome::missing) entry.heat /= 4;
  }
}

void ProfileKeeper::save(uint64_t bytes_read, bool is_last) try {
  const Nanos age = now() - started_at_;
  save_at_ = now() + std::min(age, 60 * kSecond);
  // Another run may have saved meanwhile.
  const Profile stored = load();
  Profile earlier = stored;
  if (is_last && replayer_ && replayer_->fetched_pages() > 0) forget_unused(earlier);
  Profile merged = recorder_.merge_into(std::move(earlier), std::exchange(is_cold_, false), bytes_read);
  recorder_.merge_orders_into(merged, *at_start_);
  merged == stored ? store_.touch(name_)
                   : store_.save(name_, merged, /*syncs=*/!is_last || age > 60 * kSecond);
} catch (const std::runtime_error& error) {
  if (warning_.empty()) warning_ = std::string("did not save its profile: ") + error.what();
}

ScoutCounts::Part ProfileKeeper::counts() const {
  if (!replayer_ || replayer_->fetched_pages() == 0) return {};
  const uint64_t fetched = replayer_->fetched_pages();
  const double share =
      replayer_->share_of([&](const Profile::Entry& entry) { return recorder_.has_noted(entry.path); });
  return {fetched, static_cast<uint64_t>(share * static_cast<double>(fetched))};
}

}  // namespace pagecast::scout
