#pragma once

#include <optional>
#include <string>

#include "scout/rules.hpp"
#include "steer/helper/placement.hpp"

namespace pagecast {

/// What a helper that runs a Scout is told at its start.
struct ScoutBrief {
  ScoutRules rules;
  std::optional<ProfileChoice> profile;

  std::string text() const;
  static ScoutBrief from_text(const std::string& text);
};

/// What its owner tells it later: that a process has missed, or has read a file.
struct ScoutNote {
  pid_t process = 0;
  std::array<char, 508> path{};  ///< empty for a miss
};

/// What it sends back, when that has changed.
struct ScoutNews {
  ScoutCounts counts;
  std::array<char, 512> warning{};

  friend bool operator==(const ScoutNews&, const ScoutNews&) = default;
};

/// The body of that helper. It returns when the socket is closed, its processes have ended or long been idle,
/// or it is alone in a cgroup.
void run_scout_loop(int socket, const Placement& placement, const ScoutBrief& brief);

}  // namespace pagecast
