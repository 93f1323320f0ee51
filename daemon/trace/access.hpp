#pragma once

#include <cstdint>

#include "common/page.hpp"

namespace pagecast {

/// A cache's clock: the number of accesses so far. The first access happens at time 1.
using Time = uint64_t;
/// Identifies who made an access. In the daemon it is a client.
using SourceId = uint32_t;

inline constexpr Time kNever = UINT64_MAX;

/// What somebody predicts about a page. Each evictor reads the fields that it understands.
struct Hint {
  Time next_use = 0;            ///< when the page is next accessed: 0 if unknown, or kNever
  bool discard = false;         ///< the optimal policy would evict it before its next use
  bool not_next_phase = false;  ///< it is not among the next k distinct pages, in a cache of k frames

  /// Returns whether the page is predicted not to be worth keeping.
  bool useless() const { return discard || next_use == kNever; }
  bool empty() const { return next_use == 0 && !discard && !not_next_phase; }
};

/// What the engine and its policies are told about one page of a request, or one page being prefetched.
struct Access {
  PageId page = 0;
  Hint hint;
  SourceId source = 0;
  uint32_t place = 0;          ///< pages before this one in its request
  uint32_t request_pages = 1;  ///< pages in its request
  bool write = false;

  // Set by the engine.
  bool prefetch = false;  ///< nobody has asked for the page yet
  bool hit = false;
  bool first_use = false;  ///< the first access to a prefetched page
  bool returning = false;  ///< not a real access: a victim that was in use is given back to the evictor
  uint8_t chance = 255;    ///< the probability that a prefetched page will be used, out of 255
  Time time = 0;
};

}  // namespace pagecast
