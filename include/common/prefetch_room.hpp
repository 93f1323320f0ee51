#pragma once

#include <cstdint>

namespace pagecast {

/// The part of a cache that predicted prefetch may fill ahead of a reader, in the unit of `cache_size`.
/// Whatever is meant to stay resident beside it must fit in the rest.
constexpr uint64_t prefetch_room(uint64_t cache_size) { return cache_size / 8; }

}  // namespace pagecast
