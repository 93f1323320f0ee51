#pragma once

#include "advisor/first_pass/walk.hpp"
#include "scout/resources.hpp"

namespace pagecast::scout {

/// Does the chores of an advisor::Walk, for the processes of one program on one device.
class Walker : public std::enable_shared_from_this<Walker> {
 public:
  /// `resources` must outlive this.
  Walker(Resources& resources, std::shared_ptr<const ProcessRights> rights, dev_t device)
      : resources_(resources), rights_(std::move(rights)), device_(device) {}
  Walker(const Walker&) = delete;
  Walker& operator=(const Walker&) = delete;
  ~Walker();

  void on_sighting(advisor::Walk::Sighting sighting, pid_t process, Nanos now);
  void step();

  /// Whether it is ahead of the program, which then misses little, and must still be followed.
  bool is_leading() const { return walk_.is_trusted(); }
  /// These two are of the latest sighting.
  pid_t process() const { return process_; }
  Nanos seen_at() const { return seen_at_; }
  /// Whether the program has left the tree, or it remembers too much of that.
  bool has_ended(Nanos now);
  /// Adds what it has fetched, in pages.
  void add_counts(ScoutCounts& counts) const;

 private:
  using Chore = advisor::Walk::Chore;

  /// Runs `work` on one of the device's threads, and passes the walk to what it returns on this one.
  void ask(Fetcher::Priority priority,
           std::function<std::function<void(advisor::Walk&)>(const ProcessRights&)> work);
  void list(const Chore& chore);
  void examine_all(std::vector<Chore> chores);
  void fetch_all(std::vector<Chore> chores);
  size_t most_entries();

  Resources& resources_;
  std::shared_ptr<const ProcessRights> rights_;
  dev_t device_;
  advisor::Walk walk_;
  std::vector<advisor::Walk::Sighting> sightings_;
  std::shared_ptr<Errand> errand_ = std::make_shared<Errand>();
  pid_t process_ = 0;
  Nanos seen_at_ = 0;
  Nanos usual_gap_ = 0;  // between sightings
  bool has_news_ = false;
};

}  // namespace pagecast::scout
