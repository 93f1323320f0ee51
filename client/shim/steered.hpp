#pragma once

#include "shim/call.hpp"
#include "shim/descriptors.hpp"

/// The steered level: the kernel serves every read, and the daemon is told of it. The daemon answers with the
/// pages that it expects next, and the program's own thread asks the kernel for them. So the pages are
/// charged to the program, and the daemon needs no lease, descriptor or privilege. Both functions require an
/// Entry.
namespace pagecast::shim::steered {

/// Moves the descriptor to Level::steered, unless no daemon is ready or the file cannot be steered.
/// `loop_bytes` is the length of a scan that the device has to supply again and again, if there is one.
void rise(Descriptor descriptor, uint64_t loop_bytes = 0);

/// Counts and reports a read, gives the kernel any advice that is due, and lets the descriptor fall if the
/// gain has gone.
void on_read(Descriptor descriptor, TimedRead read);

/// Whether dropping part of so long a loop may keep enough of the rest.
bool wants_loop(uint64_t bytes);

/// Whether a file that is being scanned should rise too, since scans may be pushing out the pages of others.
bool wants_scans(Nanos time);

}  // namespace pagecast::shim::steered
