#pragma once

#include "advisor/first_pass/fill.hpp"
#include "scout/scans.hpp"

namespace pagecast::scout {

/// Large files of one folder whose names differ only in their numbers, as the segments of a table do. It
/// counts their resident pages, fills what advisor::Fill offers, and runs their Scans.
class Family : public std::enable_shared_from_this<Family> {
 public:
  /// `resources` must outlive this.
  explicit Family(Resources& resources) : resources_(resources) {}
  Family(const Family&) = delete;
  Family& operator=(const Family&) = delete;
  ~Family() { rest(); }

  /// Returns the member with that path, which it adds if need be, or null if there is no room.
  LargeFile* member(const std::string& path, const std::shared_ptr<const ProcessRights>& rights);
  /// `missed_at` is when a watched process last read from a device.
  void step(Nanos missed_at, Nanos now);
  /// Cancels what is under way, and closes the files. The evidence stays.
  void rest();

  /// Whether it needs steps although nobody misses.
  bool is_busy() const;
  /// Returns when a live process last held a member, or 0.
  Nanos held_at() const;
  /// Adds what it has fetched, in pages.
  void add_counts(ScoutCounts& counts) const;

 private:
  struct Member {
    LargeFile file;
    Scans scans;
    std::optional<size_t> number;  ///< in the Fill
    bool may_fill = false;
    bool may_scan = false;
    bool is_watched = false;  ///< since the family last rested
    bool has_missed = false;
    Nanos looked_at = 0;
    Nanos look_at = 0;
    Nanos grew_at = 0;
  };

  /// A page that a fill has left out, to see whether the program reads it.
  struct Witness {
    Member* member;
    uint64_t page;
    uint64_t parts;  ///< that it stands for
  };

  bool open(Member& member);
  void look(Member& member, Nanos missed_at, Nanos now);
  void find_siblings();
  void fill(Nanos now);
  void fetch_part(advisor::Fill::Region& region, advisor::Fill::Pace pace);
  void time_full_speed(Nanos now);
  void hear_witnesses();

  Resources& resources_;
  std::shared_ptr<const ProcessRights> rights_;  // unless it rests
  std::map<std::string, Member> members_;
  std::vector<Member*> by_number_;
  Device* device_ = nullptr;
  advisor::Fill fill_;
  bool has_sought_siblings_ = false;
  Nanos hopeful_at_ = 0;  // when it began to count, or was last fetching

  std::shared_ptr<Errand> trickled_ = std::make_shared<Errand>();
  std::shared_ptr<Errand> hurried_ = std::make_shared<Errand>();
  uint64_t filled_before_ = 0;  // by errands that were cancelled
  Nanos hurried_since_ = 0;
  uint64_t hurried_before_ = 0;
  bool is_up_to_speed_ = false;

  std::vector<Witness> witnesses_;
  uint64_t parts_ = 0;
  uint64_t witnessed_parts_ = 0;
  uint64_t used_parts_ = 0;
  Nanos heard_at_ = 0;
};

}  // namespace pagecast::scout
