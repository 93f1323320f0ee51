#pragma once

#include <span>

#include "transfer.hpp"

/// Serves reads: from the pool if it can, by way of the daemon if it must, and else by the kernel.
/// Results are bytes, or negated errnos.
namespace pagecast::client {

/// Serves one read, whose length must not have been measured yet. It throws nothing.
ssize_t serve_any(Read& read);

/// Serves reads that `measure` has accepted, and keeps the misses of all of them in flight together. It may
/// throw std::bad_alloc. Requires a result for each read.
void serve_all(std::span<const Read> reads, std::span<ssize_t> results);

}  // namespace pagecast::client
