#pragma once

#include <functional>

#include "service/settings.hpp"

namespace pagecast {

/// Runs the daemon on this thread until SIGINT or SIGTERM. `read_settings` is called at the start and on each
/// SIGHUP, and throws for bad ones.
void serve(const std::function<Settings()>& read_settings);

}  // namespace pagecast
