#pragma once

#include "cache/coherence/cached_file.hpp"
#include "trace/access.hpp"

namespace pagecast {

/// A read, or a hint about a range, as a pool receives it.
struct PoolRequest {
  CachedFile* file = nullptr;  ///< must be open in the pool
  PageRun pages;               ///< page indices, which must lie inside the file
  Hint hint;                   ///< its `next_use` counts from each access, and not from the start of time
  SourceId source = 0;

  /// Returns the ids of the pages.
  PageRun page_ids() const { return {page_id(file->id, pages.first), pages.count}; }

  /// Returns the access to the request's page number `place`, for an engine whose clock shows `now`.
  Access access_at(uint64_t place, Time now) const {
    Access access{.page = page_id(file->id, pages.first + place),
                  .hint = hint,
                  .source = source,
                  .place = static_cast<uint32_t>(place),
                  .request_pages = static_cast<uint32_t>(pages.count)};
    if (hint.next_use != 0 && hint.next_use != kNever) access.hint.next_use += now + 1;
    return access;
  }
};

}  // namespace pagecast
