#pragma once

#include "monitor/verdict.hpp"

namespace pagecast {

/// Returns a process of the watch, or its neighbour, as in "tar (4711)".
std::string name_and_id(uint32_t process, const Circumstances& circumstances, const Subject& subject);

/// Returns the evidence for the advice, a sentence for each finding.
std::vector<std::string> describe_findings(const Monitor& monitor, const Circumstances& circumstances,
                                           const Advice& advice, const Subject& subject);

}  // namespace pagecast
