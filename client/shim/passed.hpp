#pragma once

#include "shim/call.hpp"
#include "shim/descriptors.hpp"

/// The passed level: reads go to the kernel, and some are timed. A file rises when its stalls or its rereads
/// promise a gain.
namespace pagecast::shim::passed {

/// On average, one read in so many is timed at Level::sampled.
inline constexpr uint32_t kSampleEvery = 16;

/// Learns from a timed read, and may move the descriptor to another level. Requires an Entry, and that the
/// descriptor was found at Level::fresh, Level::sampled or Level::watched.
void on_read(Descriptor descriptor, TimedRead read);

}  // namespace pagecast::shim::passed
