#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace pagecast {

/// When a hook is attached. Some would slow the whole machine if they always were.
enum class Attached : uint8_t { always, for_hits, for_advice };

/// One kind of event, and the programs that can catch it.
struct Hook {
  std::string events;                             ///< what it sees, in words for a warning
  uint32_t kinds = 0;                             ///< a bit for each pagecast_event_kind that needs it
  std::vector<std::vector<std::string>> choices;  ///< alternative sets of programs, the best first
  std::string file_system;  ///< if set, the hook is needed only where the kernel has this one loaded
  Attached attached = Attached::always;
};

const std::vector<Hook>& all_hooks();

/// Returns an empty text if this process may load probes, and otherwise what it lacks and how to get it.
std::string missing_privileges();

}  // namespace pagecast
