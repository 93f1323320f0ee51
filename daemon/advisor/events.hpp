#pragma once

#include <vector>

#include "common/clock.hpp"
#include "common/page.hpp"
#include "trace/access.hpp"

/// What goes into the advisor, and what comes out. Pages are ids, and all times are on one clock.
namespace pagecast::advisor {

/// Any number that tells devices apart.
using DeviceId = uint64_t;

/// One read or fault of the target.
struct Read {
  PageRun pages;
  SourceId thread = 0;
  SourceId process = 0;  ///< to which the advice that follows from it is addressed
  DeviceId device = 0;
  Nanos started = 0;
  Nanos ended = 0;           ///< equal to `started` if the feed cannot tell
  bool waited = false;       ///< for the device
  bool is_estimate = false;  ///< what looks like a wait may have been a pause of the program's own
  /// The pages that the kernel has fetched for this thread's reads since the last report of any, with its own
  /// readahead and without advice.
  uint32_t fetched = 0;

  /// Whether it waited for pages that it had to have fetched itself.
  bool stalled() const { return waited && fetched > 0; }
};

struct Fetch {
  PageRun pages;
  SourceId process = 0;
};

struct ReadaheadSetting {
  FileId file = 0;
  SourceId process = 0;
  bool on = true;
};

struct Advice {
  std::vector<Fetch> fetches;  ///< in the order in which to give them
  std::vector<ReadaheadSetting> readahead;
};

}  // namespace pagecast::advisor
