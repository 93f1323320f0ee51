#pragma once

#include "shim/call.hpp"
#include "shim/descriptors.hpp"

/// Where a program gives hints through libpagecast but reads by other means, its reads of the hinted files go
/// through the library too, so that the hints apply to them.
namespace pagecast::shim::library {

PAGECAST_HOT_DATA(hinted_files) inline constinit std::atomic<uint32_t> hinted_files = 0;

/// Returns whether any open file has hints. The load is relaxed, since it only chooses who reads.
inline bool has_hints() { return hinted_files.load(std::memory_order_relaxed) != 0; }

/// Moves the descriptor to Level::library if its file has hints. Requires an Entry.
void rise_if_hinted(Descriptor& descriptor);

/// Offers a read to the library, which counts it too. Requires an Entry, and Level::library.
Served read(Descriptor descriptor, const Call& call);

}  // namespace pagecast::shim::library
