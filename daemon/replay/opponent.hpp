#pragma once

#include <functional>
#include <string>

#include "common/page.hpp"

namespace pagecast {

/// Makes a cache for an adversarial generator to play against (GeneratorOptions::opponent). The function
/// serves one access with its prediction bit, and returns the lowest of the pages 1 to `cache_pages` + 1 that
/// the cache then lacks. Its copies share one cache. Throws UsageError for an unknown evictor, or one that
/// needs next-use times, since an adversary gives only bits.
std::function<PageId(PageId page, bool bit)> make_opponent(const std::string& evictor, uint32_t cache_pages,
                                                           uint64_t seed);

}  // namespace pagecast
