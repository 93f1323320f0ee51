#pragma once

namespace pagecast {

/// Starts loading the line at `address` into the processor's cache. The address need not be valid.
inline void preload_line(const void* address) {
  __builtin_prefetch(address);
  // GCC takes a function that only prefetches for one with no effect, and drops calls to it.
  asm volatile("");
}

}  // namespace pagecast
