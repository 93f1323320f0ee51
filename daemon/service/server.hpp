#pragma once

#include <functional>

#include "common/clock.hpp"

namespace pagecast {

class Cache;
class CaptureFeed;

/// What the loop does besides serving.
struct LoopHooks {
  int signals = -1;
  /// When that descriptor is readable. Returns false to end the loop.
  std::function<bool()> on_signals;
  /// At the start, and after each wait that it returns.
  std::function<Nanos()> do_housekeeping;
};

/// Serves the clients that connect to `listener`, on this thread. `feed` may be null.
void run_server(Cache& cache, int listener, CaptureFeed* feed, const LoopHooks& hooks);

}  // namespace pagecast
