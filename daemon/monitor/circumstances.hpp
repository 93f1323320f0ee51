#pragma once

#include "monitor/readers.hpp"

namespace pagecast {

/// The facts of a watch that its observations do not show.
struct Circumstances {
  Reader reader;
  DeviceLoad load;
  Nanos elapsed = 0;
  Nanos start_up = 0;       ///< what pagecast took to start, which a private daemon would take too
  Nanos probe_loading = 0;  ///< what it then took to load the probes, which steering would take too
  int processors = 1;
  bool whole_program = false;  ///< the watch began with the program, so its length is what the user waits for
  bool steered = false;        ///< steering was on, so the times are not those of the workload alone
};

}  // namespace pagecast
