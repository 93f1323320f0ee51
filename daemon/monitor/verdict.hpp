#pragma once

#include <string>
#include <vector>

#include "monitor/monitor.hpp"

namespace pagecast {

/// Returns a few sentences for the user: how the kernel's cache did, and what more memory, pagecast's
/// eviction and its prefetching would each save. `memory` is the number of bytes that the workload may use
/// now.
std::vector<std::string> verdict(const Monitor& monitor, uint64_t memory);

}  // namespace pagecast
