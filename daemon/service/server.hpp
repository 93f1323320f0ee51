#pragma once

#include <string>

namespace pagecast {

struct CacheOptions;

/// Runs the daemon on this thread until SIGINT or SIGTERM.
void serve(const CacheOptions& options, const std::string& socket_path);

}  // namespace pagecast
