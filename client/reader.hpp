#pragma once

#include <span>

#include "transfer.hpp"

/// Serves reads: from the pool if it can, by way of the daemon if it must, and else by the kernel.
/// Results are bytes, or negated errnos.
namespace pagecast::client {

ssize_t serve(const Read& read);

/// Keeps the misses of all the reads in flight together.
void serve_all(std::span<const Read> reads, std::span<ssize_t> results);

/// Needs no memory, and counts nothing.
ssize_t read_from_kernel(const Read& read);

}  // namespace pagecast::client
