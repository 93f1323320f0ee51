#pragma once

#include <cstddef>
#include <functional>

namespace pagecast {

/// Returns how many cores the process may run on.
size_t usable_cores();

/// Calls `task` once with each number from 0 to `count` - 1, and returns when all calls have ended. The calls
/// run at the same time, on the calling thread and on a new thread for each further core that the process may
/// use. If a call throws, the remaining numbers are abandoned and the first exception is rethrown.
void parallel_for(size_t count, const std::function<void(size_t)>& task);

}  // namespace pagecast
