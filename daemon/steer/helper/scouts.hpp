#pragma once

#include <map>
#include <unordered_map>
#include <unordered_set>

#include "steer/helper/spawner.hpp"

namespace pagecast {

/// The owner's end of the scouts. Each part of a target has one in each set of cgroups where it misses. It
/// never blocks, but in `finish`.
class Scouts {
 public:
  /// `spawner` must outlive this. `target_names` are the Capture's.
  Scouts(const HelperSpawner& spawner, ScoutRules rules, std::vector<std::string> target_names);

  /// Takes a miss. With `by_path`, the process is watched only for the files under that part of the target.
  void on_miss(pid_t process, uint8_t target, bool by_path, Nanos now);
  /// Returns whether a helper that fetched something is one of these.
  bool is_scout(pid_t helper);

  /// Takes their news. Call it a few times a second.
  void collect();
  /// Lets them end, and takes their last news.
  void finish();
  const ScoutCounts& counts(uint8_t target) const { return counts_[target]; }

 private:
  struct Line {
    UniqueFd socket;
    ScoutCounts reported;
    Nanos spawned_at = 0;
  };

  using Lines = std::map<std::pair<uint8_t, Placement>, Line>;

  void take_news(Lines::value_type& entry);

  const HelperSpawner& spawner_;
  ScoutRules rules_;
  std::vector<std::string> target_names_;
  Lines lines_;
  // These two until the next `collect`.
  std::unordered_set<pid_t> noted_;
  std::unordered_map<pid_t, bool> helpers_;
  std::vector<ScoutCounts> counts_;
};

}  // namespace pagecast
