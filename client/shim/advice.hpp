#pragma once

#include <span>

#include "shim/descriptors.hpp"
#include "shim/session.hpp"

/// The steered level's exchange with the daemon: reads go out, and advice for the kernel comes back.
namespace pagecast::shim::advice {

/// Tells the daemon of reads, and which descriptor to use for advice about that file.
void report(const SessionUse& session, std::span<const protocol::SteeredRead> reads,
            const Descriptor& descriptor);

/// Call after each read. Gives the kernel the advice that is waiting, if it is time. Returns what the device
/// had read for this thread before that, since it last looked.
uint64_t give_if_due(const SessionUse& session, bool stalled);

/// Whether advice has fetched the page from the device. It says so only once.
bool take_fetched(Session& session, PageId page);

}  // namespace pagecast::shim::advice
