#pragma once

#include "advisor/advisor.hpp"
#include "gauges/memory_gauge.hpp"

namespace pagecast {

/// How often `survey` should be called while pages are being fetched.
inline constexpr Nanos kSurveyEvery = 100 * kMillisecond;

/// Tells an advisor how full its memory is, and what its devices have read. Their ids must be the kernel's
/// numbers.
void survey(advisor::Advisor& advisor, MemoryGauge& memory, uint32_t page_shift);

}  // namespace pagecast
