#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace pagecast {

/// One kind of event, and the sets of programs that can catch it, best first.
struct Hook {
  std::string events;  ///< in words
  uint32_t kinds = 0;  ///< a bit for each pagecast_event_kind that needs it
  std::vector<std::vector<std::string>> choices;
  std::string file_system;  ///< if set, it is missed only where the kernel has this one loaded
};

const std::vector<Hook>& all_hooks();

/// Empty if this process may load probes, and otherwise what it lacks and how to get it.
std::string missing_privileges();

}  // namespace pagecast
