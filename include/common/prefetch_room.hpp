#pragma once

#include <cstdint>

namespace pagecast {

/// The part of a cache that predicted prefetch may fill ahead of a reader, in the unit of `cache_size`.
/// Whatever is meant to stay resident beside it must fit in the rest.
constexpr uint64_t prefetch_room(uint64_t cache_size) { return cache_size / 8; }

/// The longest stretch of a loop that a cache can keep, since prefetch runs past its end.
constexpr uint64_t loop_room(uint64_t cache_size) { return cache_size - prefetch_room(cache_size); }

/// Whether keeping so much of a loop saves more than filling the cache costs.
constexpr bool pays_to_keep(uint64_t stretch, uint64_t loop) { return stretch >= loop / 8; }

}  // namespace pagecast
