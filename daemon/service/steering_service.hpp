#pragma once

#include <functional>

#include "capture/target.hpp"

namespace pagecast {

/// Steers a target on this thread until SIGINT or SIGTERM. It listens on no socket: its counts go to the
/// status file and the log. `read_target` is called at the start and on each SIGHUP, and throws for bad
/// settings, which end the service only at the start.
void run_steering_service(const std::function<Target()>& read_target);

}  // namespace pagecast
