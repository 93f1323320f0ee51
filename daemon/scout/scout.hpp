#pragma once

#include "scout/family.hpp"
#include "scout/profile_keeper.hpp"
#include "scout/walker.hpp"

namespace pagecast::scout {

/// Fetches ahead of programs, by what they are doing and by what they needed the last time. It needs no
/// privilege and no sight of their calls: it samples what they have open and mapped, and which pages of that
/// are resident. While they do not read from a device it has no file open.
///
/// Run it in a process of its own, in the programs' cgroups, since any step may wait for a file system. There
/// can be one in a process.
class Scout {
 public:
  /// With `follows_children`, it watches the descendants of each process too.
  Scout(ScoutRules rules, const std::optional<ProfileChoice>& profile, bool follows_children,
        ScanListener on_scan = {});

  void watch(pid_t process, bool has_missed = false);

  /// Takes a path that a process has opened, listed or searched, for the profile. 0 stands for any process
  /// with this one's rights.
  void note(pid_t process, const std::string& path, bool is_folder);
  /// Takes the next reads of a file that has been noted.
  void note_order(const std::string& path, std::span<const PageRun> reads);

  /// Takes all the bytes that the processes have had the device read on the advisor's advice.
  void on_advised(uint64_t bytes);
  /// Tells it that the advisor is fetching most of what they need, so that it stands back for a moment.
  void on_led();

  /// Returns whether a process has lately read from a device, or is being led. If so, call `help`.
  bool look();
  void help();
  /// Cancels all that is under way, and returns once no file is open.
  void rest();
  bool is_helping() const { return is_helping_; }
  /// Returns how long to sleep before the next look.
  Nanos pause() const;

  /// Rests, and saves the profile.
  void finish();

  ScoutCounts counts() const;
  /// Returns what has gone wrong with the profile, or an empty string.
  std::string warning() const { return profile_ ? profile_->warning() : ""; }

 private:
  using WalkKey = std::tuple<std::string, const ProcessRights*, dev_t>;

  struct Watched {
    std::shared_ptr<WatchedProcess> process;
    Nanos followed_until = 0;
    Nanos look_at = 0;
    Nanos since = now();
    Nanos sample_at = since + 4 * kMillisecond;
  };

  void find_children();
  void sample(Watched& watched);
  void follow(Watched& watched);
  LargeFile* large_file(const WatchedProcess& process, const std::string& path);
  void forget(bool everything);

  Resources resources_;
  std::optional<ProfileKeeper> profile_;
  std::unordered_map<pid_t, std::shared_ptr<const ProcessRights>> noted_rights_;  // they outlive a process
  bool follows_children_;
  std::map<pid_t, Watched> processes_;
  UniqueFd load_;  // /proc/loadavg, which ends with the latest process's number
  std::string latest_process_;
  Nanos children_at_ = 0;
  std::map<std::string, std::shared_ptr<Family>> families_;
  std::map<WalkKey, std::shared_ptr<Walker>> walkers_;
  ScoutCounts forgotten_;  // in pages
  // These two by all the processes.
  uint64_t device_bytes_ = 0;
  uint64_t bytes_ = 0;
  // The device's bytes and the advised ones, when it was last judged whether those are most of them.
  std::pair<uint64_t, uint64_t> judged_;
  Nanos led_until_ = 0;
  Nanos now_ = now();
  Nanos missed_at_ = 0;
  Nanos news_at_ = now_;
  Nanos cost_ = 0;  // of the latest look, in the processor's time
  Nanos cost_from_ = 0;
  bool is_helping_ = false;
};

}  // namespace pagecast::scout
