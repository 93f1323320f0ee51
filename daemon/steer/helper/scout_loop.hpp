#pragma once

#include <optional>
#include <string>

#include "common/page.hpp"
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

/// What its owner tells it later.
struct ScoutNote {
  enum class Kind : uint8_t {
    miss,
    file,   ///< the process has read it
    order,  ///< the next reads of a file that has been noted
    led,    ///< the advisor is fetching for the process
  };

  static constexpr size_t kReads = 16;

  Kind kind = Kind::miss;
  pid_t process = 0;
  uint32_t volume = 0;
  std::array<char, 512> path{};
  std::array<PageRun, kReads> reads{};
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
