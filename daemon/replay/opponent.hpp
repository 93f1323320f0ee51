#pragma once

#include <functional>
#include <string>

#include "common/page.hpp"

namespace pagecast {

/// An evictor for GeneratorOptions::opponent to play against. Throws UsageError for one that needs
/// next-use times, since an adversary gives only bits.
std::function<PageId(PageId page, bool bit)> make_opponent(const std::string& evictor, uint32_t cache_pages,
                                                           uint64_t seed);

}  // namespace pagecast
