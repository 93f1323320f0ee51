#pragma once

#include <map>
#include <unordered_map>
#include <unordered_set>

#include "profile/store.hpp"
#include "steer/helper/spawner.hpp"

namespace pagecast {

struct ScoutSettings {
  ScoutRules rules;
  std::optional<ProfileStore> store = ProfileStore::from_environment();
  std::string profile;  ///< its name, or empty for that of each scout's unit or image
};

/// The owner's end of the scouts. Each part of a target has one in each set of cgroups where it misses. It
/// never blocks, but in `finish`.
class Scouts {
 public:
  /// `spawner` and `target_names`, which are the Capture's, must outlive this.
  Scouts(const HelperSpawner& spawner, ScoutSettings settings, const std::vector<std::string>& target_names);

  /// Takes a miss. With `by_path`, the process is watched only for the files under that part of the target.
  /// Returns whether a profile is about to be replayed, which hides the misses that it is learned from.
  bool on_miss(pid_t process, uint8_t target, bool by_path, Nanos now);
  /// Takes a file that a process has read, for the profile. Returns whether it is a new one.
  bool on_file(pid_t process, uint32_t volume, const std::string& path);
  /// Takes a read of a large file that is no part of a scan, for the profile's order. Pages are indices.
  void on_read(pid_t process, uint32_t volume, PageRun pages);
  /// Returns the order in which a profile says that the file will be read, once. Pages are indices.
  std::vector<PageRun> take_order(const std::string& path);
  /// Returns whether a helper that fetched something is one of these.
  bool is_scout(pid_t helper);

  /// Takes their news. Call it a few times a second.
  void collect();
  /// Takes a read that found its pages fetched by the advisor, or one that stalled.
  void on_outcome(pid_t process, bool was_fetched);
  /// Lets them end, and takes their last news.
  void finish();
  std::vector<std::string> take_warnings() { return std::exchange(warnings_, {}); }
  /// Returns by how much the counts have changed since the last call. An estimate that fell has wrapped
  /// around.
  ScoutCounts take_counts(size_t target) { return std::exchange(counts_[target], {}); }

 private:
  struct Line {
    UniqueFd socket;
    ScoutCounts reported;
    Nanos spawned_at = 0;
    int lead = 0;  ///< by how many the reads that were fetched for outnumber the stalls
  };

  using Lines = std::map<std::pair<uint8_t, Placement>, Line>;

  std::optional<ProfileChoice> choose_profile(pid_t process, const std::string& cgroups, uint8_t target);
  Line* line_of(pid_t process);
  bool load_orders(const std::string& profile);
  void take_news(Lines::value_type& entry);

  const HelperSpawner& spawner_;
  ScoutSettings settings_;
  const std::vector<std::string>& target_names_;
  Lines lines_;
  std::map<std::string, pid_t>
      started_;  // the process for which each profile was last replayed in a container
  std::unordered_set<uint32_t> noted_files_;
  std::unordered_map<pid_t, Lines::key_type> places_;
  std::unordered_map<uint32_t, std::vector<PageRun>> unsent_reads_;  // by volume
  std::unordered_map<std::string, Profile::Order> orders_;           // by path, until the file is read
  std::vector<std::string> warnings_;
  std::string warned_;
  // These two until the next `collect`.
  std::unordered_set<pid_t> noted_;
  std::unordered_map<pid_t, bool> helpers_;
  std::vector<ScoutCounts> counts_;
};

}  // namespace pagecast
