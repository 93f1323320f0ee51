#pragma once

#include <memory>

#include "advisor/predictor.hpp"
#include "advisor/recent_pages.hpp"

namespace pagecast::advisor {

/// Returns a predictor of runs, strides and repeated orders, whose history suits `memory_bytes`. `recent`
/// must outlive it.
std::unique_ptr<Predictor> make_stream_predictor(uint64_t memory_bytes, const RecentPages& recent);

}  // namespace pagecast::advisor
