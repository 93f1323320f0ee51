#pragma once

#include <string>
#include <vector>

namespace pagecast {

/// How a file is treated.
struct Treatment {
  bool excluded = false;
  bool pinned = false;
  bool prefetched = true;
  bool relaxed = false;
};

/// Rules by path. A pattern is a shell pattern whose `*` also matches `/`, and covers all below what it
/// matches.
struct PathRules {
  using Patterns = std::vector<std::string>;

  Patterns include;  ///< if there are any, all other files are excluded
  Patterns exclude;
  Patterns pin;
  Patterns no_prefetch;
  Patterns relaxed;

  Treatment for_path(const std::string& path) const;
  friend bool operator==(const PathRules&, const PathRules&) = default;
};

/// As the daemon sees paths: from the root, and through any links. Throws UsageError if it is empty.
std::string normal_pattern(const std::string& pattern);

}  // namespace pagecast
