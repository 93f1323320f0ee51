#pragma once

#include <functional>

#include "common/clock.hpp"

namespace pagecast {

class Cache;
class CaptureFeed;

/// The work that the serving loop does for its caller. Both functions run on the loop's thread.
struct LoopHooks {
  /// A descriptor for the loop to watch, which stays the caller's.
  int signals = -1;
  /// Called when `signals` is readable. It returns false to end the loop.
  std::function<bool()> on_signals;
  /// Called when the loop starts. It returns how long to wait before the next call.
  std::function<Nanos()> do_housekeeping;
};

/// Accepts clients on `listener` and serves them from `cache`, on the calling thread, until `on_signals`
/// returns false. Their connections are closed on return. `feed` may be null. Requires that all of `hooks` is
/// set.
void run_server(Cache& cache, int listener, CaptureFeed* feed, const LoopHooks& hooks);

}  // namespace pagecast
