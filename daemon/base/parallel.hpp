#pragma once

#include <cstddef>
#include <functional>

namespace pagecast {

/// Calls `task` with 0 to `count` - 1, on as many cores as this process may use, the calling thread
/// included. If tasks throw, no more are started and the first exception is passed on.
void parallel_for(size_t count, const std::function<void(size_t)>& task);

}  // namespace pagecast
