#pragma once

#include <string>
#include <vector>

#include "monitor/monitor.hpp"

namespace pagecast {

/// In plain sentences: what the kernel's cache cost, what more memory would save, and what pagecast
/// would. `memory` is what the workload may use now.
std::vector<std::string> verdict(const Monitor& monitor, uint64_t memory);

}  // namespace pagecast
