#pragma once

#include <sys/types.h>

#include <string>

namespace pagecast {

class Cache;

/// Returns the JSON object that `pagecast status --json` prints. The totals cover everyone, but only the
/// clients and files of `viewer` are listed, unless that is root. Call it on the cache's thread.
std::string describe_status(const Cache& cache, uid_t viewer);

/// Asks a daemon for that JSON. An empty `socket_path` means the daemon that a client would use. Throws Error
/// if there is none, if it is silent for three seconds, or if it speaks another version of the protocol.
std::string fetch_status(const std::string& socket_path);

}  // namespace pagecast
