#pragma once

#include <sys/types.h>

#include <string>

namespace pagecast {

class Cache;

/// The cache's state as JSON. Clients and files are those of the viewer; root sees everyone's.
std::string describe_status(const Cache& cache, uid_t viewer);

/// Asks a daemon for that JSON: the one at `socket_path`, or if that is empty, the one that a
/// client would use. Throws an Error that says what to do if none answers.
std::string fetch_status(const std::string& socket_path);

}  // namespace pagecast
