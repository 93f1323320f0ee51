#pragma once

#include "base/patterns.hpp"

namespace pagecast {

/// What the path rules say about one file.
struct Treatment {
  bool excluded = false;
  bool pinned = false;
  bool prefetched = true;
  bool relaxed = false;
  bool requested = false;  ///< a rule names it for the cache
};

/// Rules by path.
struct PathRules {
  Patterns include;  ///< if there are any, all other files are excluded
  Patterns exclude;
  Patterns pin;
  Patterns no_prefetch;
  Patterns relaxed;

  /// Applies the rules to an absolute path. It does not look at the file system.
  Treatment for_path(const std::string& path) const;
  friend bool operator==(const PathRules&, const PathRules&) = default;
};

}  // namespace pagecast
