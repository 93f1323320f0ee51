#pragma once

#include "shim/call.hpp"
#include "shim/descriptors.hpp"

/// The managed level: reads are copied from the daemon's shared memory. Only here is a file leased. All but
/// `unbind` require an Entry.
namespace pagecast::shim::managed {

/// What the daemon and its rules say of a file.
struct FileStatus {
  bool excluded = false;
  bool prefetched = true;
  bool pinned = false;
  bool held = false;
  bool requested = false;  ///< a rule or `warm` has named it for the managed cache
};

/// Returns what the daemon says of the file, or the defaults if it has no rules or cannot be asked. The
/// descriptor must have been examined.
FileStatus status_by_rules(const Descriptor& descriptor);

/// Takes the evidence that a hot set or a loop of so many bytes would gain from this level, and returns
/// whether somebody has asked for that. If nobody has, the closing line will say how to.
bool may_rise(Descriptor& descriptor, Purpose purpose, uint64_t bytes);

/// Tries to move the descriptor to Level::managed, and returns whether it did. Unless the purpose is
/// `always`, it rises only if the daemon will serve it. Requires that somebody has asked for that.
bool rise(Descriptor& descriptor, Purpose purpose);
/// Rises if a rule pins the file, or the daemon holds pages of it and somebody has asked that they be served.
bool rise_if_held(Descriptor& descriptor, const TimedRead& stall);

/// Offers a read to the cache, and lets the descriptor fall if the gain has gone. Requires Level::managed.
Served read(Descriptor descriptor, const Call& call);

/// Passes POSIX_FADV_WILLNEED or _DONTNEED on to the cache. Returns whether it took the advice.
bool advise(const Descriptor& descriptor, uint64_t offset, uint64_t length, int advice);

/// Closes the slot's file in the daemon. The slot's state must have changed since anyone could use its
/// binding.
void unbind(Slot& slot);

}  // namespace pagecast::shim::managed
