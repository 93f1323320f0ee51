#pragma once

#include <string>

namespace pagecast::bench {

/// Times small and large direct reads, one at a time, and returns the disk's figures as `replay --device`
/// takes them. BENCH_DEVICE adds others.
std::string measure_device();

}  // namespace pagecast::bench
