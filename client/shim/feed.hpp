#pragma once

#include "shim/call.hpp"

/// Under `run --hints-from`, tells the process that follows the log where the program is reading.
namespace pagecast::shim::feed {

/// Publishes a read that the kernel has just served, if it was of a file and through the kernel's cache.
/// Requires that Settings::reads is set.
void publish(int fd, TimedRead read);

/// Call before the program takes a lease. The follower has then closed its files, and will open no more.
void stop_follower();

}  // namespace pagecast::shim::feed
