#pragma once

#include <string>

#include "common/clock.hpp"
#include "common/unique_fd.hpp"

/// Talks to systemd. Without it these do nothing.
namespace pagecast::supervisor {

/// The socket that it has passed, if any. Throws Error for one of the wrong kind.
UniqueFd take_socket();
/// As in "READY=1".
void notify(const std::string& message);
/// How often the watchdog should be fed, or 0.
Nanos watchdog_period();

/// To the journal if that is where standard error goes, and else to standard error.
void start_logging();

}  // namespace pagecast::supervisor
