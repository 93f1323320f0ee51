#pragma once

#include <span>

#include "transfer.hpp"

/// Serves reads: from the pool if it can, by way of the daemon if it must, and else by the kernel.
/// Results are bytes, or negated errnos.
namespace pagecast::client {

inline constexpr uint64_t kMaxOffset = INT64_MAX;

/// Sets the length. False for anything unusual, which is left to the kernel so that the error is its own.
bool measure(Read& read);

/// Measures it first, and throws nothing.
ssize_t serve_any(Read& read);

/// The reads must be measured. Keeps the misses of all of them in flight together.
void serve_all(std::span<const Read> reads, std::span<ssize_t> results);

}  // namespace pagecast::client
