#pragma once

#include <unordered_set>

#include "profile/store.hpp"
#include "scout/recorder.hpp"

namespace pagecast::scout {

/// One profile through one run: it replays that when the program first misses, and saves what is needed.
class ProfileKeeper {
 public:
  /// `resources` must outlive this. A profile that cannot be read costs a warning.
  ProfileKeeper(Resources& resources, const ProfileChoice& choice);

  Recorder& recorder() { return recorder_; }
  /// Takes a process that has been looked at closely.
  void on_look(const WatchedProcess& process);
  /// Call it while the program misses.
  void step(Nanos now);
  /// Stops the replay for good.
  void stop();
  bool is_busy() const { return replayer_ && replayer_->is_busy(); }

  /// Whether the program has missed for long enough that a crash should not lose what was learned.
  bool is_due(Nanos now) const { return is_cold_ && now >= save_at_; }
  /// `bytes_read` is how much the program has read in all.
  void save(uint64_t bytes_read, bool is_last);

  /// In pages.
  ScoutCounts::Part counts() const;
  /// Returns the first thing that went wrong, or an empty string.
  const std::string& warning() const { return warning_; }

 private:
  Profile load();
  bool is_stale();
  void forget_unused(Profile& profile) const;

  ProfileStore store_;
  std::string name_;
  std::string warning_;
  std::shared_ptr<const Profile> at_start_;
  std::optional<Replayer> replayer_;
  Recorder recorder_;
  std::unordered_set<std::string_view> listed_;  // the paths of `at_start_`
  size_t judged_notes_ = 0;
  size_t listed_notes_ = 0;
  bool is_cold_ = false;  // since the last save
  Nanos started_at_ = now();
  Nanos save_at_ = started_at_ + 5 * kSecond;
};

}  // namespace pagecast::scout
