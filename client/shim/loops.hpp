#pragma once

#include "shim/call.hpp"
#include "shim/descriptors.hpp"

/// A forward scan stays with the kernel, unless the device has to supply the same stretch a second time. The
/// kernel then holds none of that loop, so on request the managed cache keeps as much of it as fits, and the
/// rest stays with the kernel's readahead. Otherwise it is steered. Scans are remembered by file, across
/// opens and the processes of one `pagecast run`.
namespace pagecast::shim::loops {

struct Finding {
  bool is_managed = false;  ///< the file has risen to that level
  uint64_t loop_bytes = 0;  ///< of a loop that the managed cache may not keep
};

/// For a stall at the passed level, since which the device has supplied `fetched` bytes.
Finding on_stall(Descriptor& descriptor, const TimedRead& read, uint64_t fetched, bool continues);

/// For any other read at that level. The file rises again when the reader comes back to the kept stretch.
bool on_read(Descriptor& descriptor, const TimedRead& read);

/// The reader has been through the kept stretch. Returns whether keeping it still pays.
bool end_pass(const Descriptor& descriptor, bool mostly_hits);

/// The program has dropped the file's pages itself, so reading them again proves nothing.
void forget(const Descriptor& descriptor);

}  // namespace pagecast::shim::loops
