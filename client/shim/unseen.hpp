#pragma once

#include "shim/descriptors.hpp"

/// The cache knows a file by its descriptor's number. A process that closes a descriptor and opens another
/// file without the C library would get the old file's bytes, so one that is able to is not served. It can
/// still be steered, where a wrong number costs only advice.
namespace pagecast::shim::unseen {

/// Returns whether the process is known to be such a one. It makes no system call.
bool is_barred();
/// Records that it is, for good.
void bar();

/// Looks for the Go runtime and for io_uring, and returns whether the process may be served. Call it before a
/// file rises. Requires an Entry.
bool may_serve_process();

/// Returns whether the descriptor may still be served, and names the file that it rose with. Call it before
/// each read. It asks the kernel once in each tick of the clock, or every time if the shim did not see the
/// descriptor being opened. Requires an Entry.
bool verify(const Descriptor& descriptor);

}  // namespace pagecast::shim::unseen
