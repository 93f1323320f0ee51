#pragma once

#include <span>

#include "transfer.hpp"

/// Serves reads: from the pool if it can, by way of the daemon if it must, and else by the kernel.
/// Results are bytes, or negated errnos.
namespace pagecast::client {

/// Measures it first, and throws nothing.
ssize_t serve_any(Read& read);

/// The reads must be measured. Keeps the misses of all of them in flight together.
void serve_all(std::span<const Read> reads, std::span<ssize_t> results);

}  // namespace pagecast::client
