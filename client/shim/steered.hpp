#pragma once

#include "shim/call.hpp"
#include "shim/descriptors.hpp"

/// The steered level: the kernel serves every read, and the daemon is told of it. The daemon answers with the
/// pages that it expects next, and the program's own thread asks the kernel for them. So the pages are
/// charged to the program, and the daemon needs no lease, descriptor or privilege. Both functions require an
/// Entry.
namespace pagecast::shim::steered {

/// Does nothing if no daemon is ready.
void rise(Descriptor descriptor);

/// Counts the read too.
void on_read(Descriptor descriptor, TimedRead read);

}  // namespace pagecast::shim::steered
