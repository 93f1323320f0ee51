#pragma once

#include <optional>
#include <span>

#include "shim/descriptors.hpp"
#include "shim/session.hpp"

/// The steered level's exchange with the daemon: reads go out, and advice for the kernel comes back.
namespace pagecast::shim::advice {

/// Tells the daemon of reads, and which descriptor to use for advice about that file.
void report(const SessionUse& session, std::span<const protocol::SteeringEvent> reads,
            const Descriptor& descriptor);

/// Gives the kernel the advice that is waiting, and returns the event that says so. Call it after each read.
/// That takes the thread's count of device bytes, so it adds what the count was to `fetched_by_reads`.
std::optional<protocol::SteeringEvent> give_what_is_due(const SessionUse& session,
                                                        uint64_t& fetched_by_reads);

/// Drops from the kernel's cache the pages that the daemon has chosen, if there are any.
void drop_what_is_due(const SessionUse& session);

/// Returns whether advice has fetched the page from the device, and clears that mark.
bool take_fetched(Session& session, PageId page);

}  // namespace pagecast::shim::advice
