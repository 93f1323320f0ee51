#pragma once

#include "shim/call.hpp"

/// Tells the processes that fetch for a `pagecast run` what the program is doing.
namespace pagecast::shim::feed {

/// Publishes a read that the kernel has just served, if it was of a file and through the kernel's cache.
/// Requires that Settings::reads is set.
void publish(int fd, TimedRead read);

/// Publishes what an open that has returned `fd` needed, for the profile. It keeps errno.
void note_open(int folder, const char* path, int flags, int fd);

/// Call before the program takes a lease or unmounts. The follower and the scout have then closed their
/// files, and will open no more.
void stop_openers();

}  // namespace pagecast::shim::feed
