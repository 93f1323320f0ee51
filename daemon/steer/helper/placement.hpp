#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "common/unique_fd.hpp"

namespace pagecast {

/// The cgroups that a helper must join to share a process's limits on memory, I/O and processor time.
struct Placement {
  /// Directories of one hierarchy.
  struct Move {
    std::string from;
    std::string to;

    friend auto operator<=>(const Move&, const Move&) = default;
  };

  std::vector<Move> moves;  ///< none where the process shares all of ours

  /// Takes the texts of /proc/PID/cgroup for this process and for the other.
  static Placement between(const std::string& own, const std::string& other);

  /// As lines, for the message that starts a helper.
  std::string text() const;
  static Placement from_text(const std::string& text);

  friend auto operator<=>(const Placement&, const Placement&) = default;
};

/// This process's stay in the cgroups of a Placement, as a guest of those who are there. It must have one
/// thread when it joins.
class Membership {
 public:
  /// Joins them, unless one has nobody in it. Throws a std::runtime_error that names the cause if it cannot.
  explicit Membership(Placement placement, bool will_have_threads = false);

  /// Returns descriptors, one of which becomes readable when `check` has to be called.
  const std::vector<UniqueFd>& hosts() const { return hosts_; }
  /// Returns whether each of the cgroups has somebody else in it. If not, this process has left them all,
  /// since their owner may be about to remove them.
  bool check();

 private:
  bool find_hosts();
  void go_home() const;

  Placement placement_;
  std::vector<UniqueFd> ways_home_;
  std::vector<UniqueFd> hosts_;
};

}  // namespace pagecast
