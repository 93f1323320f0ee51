#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "base/process_rights.hpp"
#include "common/clock.hpp"
#include "common/page.hpp"
#include "common/quiet/holders.hpp"

namespace pagecast::scout {

/// Processes with the same rights share them, so that a comparison of pointers tells. Returns null if the
/// process may not be examined.
std::shared_ptr<const ProcessRights> shared_rights_of(pid_t pid);

/// One process, as /proc shows it to its own user. Nothing here stops it or touches its files' content.
class WatchedProcess {
 public:
  /// A file or folder on storage that it may read. Paths are in its own root.
  struct Held {
    std::string path;
    int number = -1;  ///< of the descriptor
    bool is_folder = false;
    bool is_new = false;  ///< at the latest look
    dev_t device = 0;
    uint64_t size = 0;
  };

  /// Totals, with those of the children that it has reaped.
  struct Reading {
    uint64_t device_bytes = 0;
    uint64_t bytes = 0;  ///< from any source
    uint64_t calls = 0;
  };

  explicit WatchedProcess(pid_t pid);

  /// Updates `reading`. Returns false if the process has ended.
  bool look(Nanos now);
  /// Updates `held`, `mappings`, `name` and `rights`.
  void look_closely(Nanos now);
  std::vector<pid_t> children() const;
  /// Returns the pages from an address on that it has touched, with their neighbours, counted from there.
  std::vector<PageRun> present_in(uint64_t address, uint64_t pages);
  /// Lets go of its root.
  void rest();

  pid_t pid() const { return pid_; }
  const std::string& name() const { return name_; }
  const Reading& reading() const { return reading_; }
  /// When it was last seen to have read from a device, or 0.
  Nanos missed_at() const { return missed_at_; }
  /// Null if it cannot be helped.
  const std::shared_ptr<const ProcessRights>& rights() const { return rights_; }
  const std::vector<Held>& held() const { return held_; }
  const std::vector<MappedRange>& mappings() const { return mappings_; }

 private:
  void look_at_identity(Nanos now);
  void look_at_descriptors();
  void look_at_mappings(Nanos now);
  std::optional<Held> examine(int number);
  std::optional<std::string> in_own_root(std::string path) const;

  pid_t pid_;
  UniqueFd folder_;  // of /proc, which stays with this process when its number is reused
  UniqueFd io_;
  UniqueFd pagemap_;
  Reading reading_;
  Nanos missed_at_ = 0;
  std::string name_;
  std::string root_;  // as we see it
  uid_t owner_ = 0;
  std::shared_ptr<const ProcessRights> rights_;
  Nanos rights_until_ = 0;
  bool takes_leases_ = false;
  std::map<int, std::string> links_;
  std::vector<Held> held_;
  std::vector<MappedRange> mappings_;
  Nanos mappings_at_ = 0;
  Nanos mappings_cost_ = 0;
};

}  // namespace pagecast::scout
