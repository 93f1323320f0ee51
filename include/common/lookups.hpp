#pragma once

#include <cstddef>
#include <span>

namespace pagecast {

/// Has the kernel find these files, so that opening them need not wait for a device. Where that is slow, up
/// to `depth` threads do it at once. It opens nothing, and passes over a path that leads nowhere. Requires
/// that the program's own thread has called plain_call().
void look_up(std::span<const char* const> paths, size_t depth);

}  // namespace pagecast
