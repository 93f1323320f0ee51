#pragma once

#include <list>
#include <set>

#include "profile/profile.hpp"
#include "scout/resources.hpp"
#include "scout/watched_process.hpp"

namespace pagecast::scout {

/// Fetches what a profile lists, the earliest and hottest first, within the free memory. The scattered ranges
/// of a large file wait until the program's own misses are seen to fall on them.
class Replayer {
 public:
  /// What became of an entry.
  enum class Outcome : uint8_t { untried, missing, resident, fetched };

  /// `resources` must outlive this.
  Replayer(Resources& resources, std::shared_ptr<const Profile> profile);
  Replayer(const Replayer&) = delete;
  Replayer& operator=(const Replayer&) = delete;
  ~Replayer() { stop(); }

  /// Takes a process that has missed, and starts on its user's entries, with its rights.
  void start_for(const WatchedProcess& process);
  void step(Nanos now);
  void stop();

  bool is_busy() const { return errand_->tasks > 0; }
  Outcome outcome(size_t entry) const { return shared_->outcomes[entry].outcome; }
  uint64_t fetched_pages() const { return errand_->fetched; }
  /// Returns the share of those pages that belong to the entries for which `is_used` holds.
  double share_of(const std::function<bool(const Profile::Entry&)>& is_used) const;

 private:
  /// What the tasks need.
  struct Shared {
    struct Slot {
      std::atomic<Outcome> outcome = Outcome::untried;
      std::atomic<uint64_t> pages = 0;
    };

    std::shared_ptr<const Profile> profile;
    std::vector<Slot> outcomes;
    std::atomic<int64_t> room = 0;  ///< in pages

    /// Returns the runs of an entry's file that there is room for, and notes the outcome.
    std::vector<Extent> claim(size_t entry, const std::shared_ptr<const OpenFile>& file,
                              std::vector<PageRun> runs);
  };

  struct Batch;

  /// A large file whose ranges are on trial.
  struct Trial {
    size_t entry;
    std::shared_ptr<const ProcessRights> rights;
    std::vector<PageRun> sample;
    double scale = 1;                                     ///< from the sample's pages to all
    std::optional<std::pair<uint64_t, uint64_t>> before;  ///< resident in the file, and in the sample
    Nanos look_at = 0;
  };

  void start_batch(const std::shared_ptr<Batch>& batch);
  void start_trial(size_t entry, std::shared_ptr<const ProcessRights> rights);
  /// Returns whether it is decided.
  bool judge(Trial& trial, Nanos now);

  Resources& resources_;
  std::shared_ptr<Shared> shared_;
  std::shared_ptr<Errand> errand_ = std::make_shared<Errand>();
  std::set<uid_t> users_;
  std::list<Trial> trials_;
};

/// Returns the machine's pages for those ranges whose heat is from `least` up to but not including `below`.
/// It reads through gaps of up to `widest_gap` pages.
std::vector<PageRun> pages_of(const Profile::Ranges& ranges, int least, int below, uint64_t widest_gap);

}  // namespace pagecast::scout
