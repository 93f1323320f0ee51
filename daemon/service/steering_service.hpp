#pragma once

#include <functional>

#include "capture/target.hpp"
#include "scout/rules.hpp"

namespace pagecast {

struct SteeringSettings {
  Target target;
  ScoutRules rules;
  bool watch_only = false;
  Nanos watch_period = 60 * kSecond;

  friend bool operator==(const SteeringSettings&, const SteeringSettings&) = default;
};

/// Steers a target on this thread until SIGINT or SIGTERM. It listens on no socket: its counts go to the
/// status file and the log. `read_settings` is called at the start and on each SIGHUP, and throws for bad
/// settings, which end the service only at the start.
void run_steering_service(const std::function<SteeringSettings()>& read_settings);

}  // namespace pagecast
