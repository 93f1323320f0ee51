#pragma once

#include <string>

#include "common/clock.hpp"
#include "common/unique_fd.hpp"

/// The daemon's side of systemd's protocols. All of it is safe to call when there is no systemd.
namespace pagecast::supervisor {

/// Returns the listening socket that was passed by socket activation, or a closed UniqueFd if none was. Only
/// the first call can find it. Throws Error for several sockets, or one of the wrong kind.
UniqueFd take_socket();
/// Sends a state change such as "READY=1" to the service manager, if there is one.
void notify(const std::string& message);
/// Returns how often to send "WATCHDOG=1", which is a third of the unit's timeout, or 0 without a watchdog.
Nanos watchdog_period();

/// Blocks SIGINT, SIGTERM and SIGHUP, and returns a signalfd for them that does not block. It also ignores
/// SIGPIPE. Call it before any thread starts.
UniqueFd take_signals();

/// Directs the log to standard error, in the journal's format if that is where it leads. Call it once.
void start_logging();

}  // namespace pagecast::supervisor
