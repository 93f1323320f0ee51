#pragma once

#include <absl/container/flat_hash_map.h>

#include "common/hash.hpp"
#include "common/page.hpp"

namespace pagecast {

/// Abseil chooses a slot by the bits above the lowest seven, and tells entries apart by those seven.
/// This puts four neighbouring pages side by side, which saves the cache misses of all but the first.
struct PageHash {
  size_t operator()(PageId page) const { return mix(page / 4) ^ (page % 4 * 0x81); }
};

/// A hash map with pages for keys. Abseil is slow to compile, so keep this out of widely included headers.
template <typename Value>
using PageMap = absl::flat_hash_map<PageId, Value, PageHash>;

/// Grows the map so that `entries` entries fill at most half of it. An entry is then nearly always where the
/// map's `prefetch` looks for it. Growing invalidates iterators and references.
template <typename Value>
void make_roomy(PageMap<Value>& map, size_t entries) {
  if (2 * entries > map.capacity()) map.rehash(2 * entries);
}

}  // namespace pagecast
