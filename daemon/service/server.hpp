#pragma once

#include <string>

namespace pagecast {

struct CacheOptions;
struct Target;

/// Runs the daemon on this thread until SIGINT or SIGTERM. It also follows the reads of the paths and
/// cgroups in `capture`, if there are any.
void serve(const CacheOptions& options, const std::string& socket_path, const Target& capture);

}  // namespace pagecast
