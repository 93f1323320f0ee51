#pragma once

#include "protocol/reason.hpp"
#include "shim/process.hpp"
#include "shim_bridge.hpp"

/// Counts for the line that `pagecast run` prints, and for the daemon's `status`.
namespace pagecast::shim {

class SessionUse;

namespace counts {

/// Null unless a line is to be printed.
PAGECAST_HOT_DATA(reported) inline constinit protocol::RunState* reported = nullptr;

void start();
void start_in_child();

/// Bytes of a file that the kernel returned, other than at the steered level. `refusal` is why the managed
/// cache did not take the read, if it was asked.
void add_passed(uint64_t bytes, protocol::Reason refusal = protocol::Reason::none);
/// Bytes of a pipe, a socket, a device or one of the kernel's own files.
void add_other(uint64_t bytes);
void add_steered(uint64_t bytes);
void add_avoided_stall(const SessionUse& session);
/// Bytes that the device read because of advice.
void add_advised(const SessionUse& session, uint64_t bytes);
/// The daemon is told only if `session` is given, since the library tells it of its own reads.
void add_served(const client::ServedRead& read, const SessionUse* session);

/// Gives the daemon this thread's passed and steered bytes.
void tell_daemon(const SessionUse& session);
/// Does so through the current session, if there is one. Requires an Entry.
void tell_daemon();

}  // namespace counts
}  // namespace pagecast::shim
